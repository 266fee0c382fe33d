import type { RPCClientError } from './errors.js';
import type { ClientOptions } from './options.js';

// A call that joins a refresh may be the refresh's own, which would wait for itself for ever.
const JOIN_WAIT_MS = 10_000;

/** Renews credentials after an `UNAUTHORIZED`. It resolves to true if the refused attempt is to be repeated. */
export type Refresh = (refusal: RPCClientError) => Promise<unknown>;

/** Runs before each attempt. Attempts that set out with the same credentials share one refresh. */
export type Refresher = () => Refresh | undefined;

export function createRefresher(options: ClientOptions): Refresher {
  // One round for each set of credentials. Its refresh starts when the first attempt is refused.
  let round: { done?: Promise<boolean> } = {};

  async function run(refusal: RPCClientError) {
    try {
      return (await options.refreshCredentials?.(refusal)) !== false;
    } catch {
      return false;
    } finally {
      round = {};
    }
  }

  return () => {
    const own = round;
    function refresh(refusal: RPCClientError) {
      if (own.done) return Promise.race([own.done, new Promise((end) => setTimeout(end, JOIN_WAIT_MS))]);
      own.done = run(refusal);
      return own.done;
    }
    return options.refreshCredentials && refresh;
  };
}
