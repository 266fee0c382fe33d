import type { RPCClientError } from './errors.js';
import type { ClientOptions } from './options.js';

// A call that began during a refresh may be the refresh's own, which would wait for itself for ever.
const OVERLAP_WAIT_MS = 5000;

/** Renews credentials after an `UNAUTHORIZED`. It resolves to true if the refused attempt is to be repeated. */
export type Refresh = (refusal: RPCClientError) => Promise<unknown>;

/** Runs before each attempt. Attempts that set out with the same credentials share one refresh. */
export type Refresher = () => Refresh | undefined;

export function createRefresher(options: ClientOptions): Refresher {
  // One round for each set of credentials. It gets its result when the first attempt is refused.
  let round: { result?: Promise<boolean> } = {};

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
    const running = own.result;
    if (running) return () => Promise.race([running, new Promise((end) => setTimeout(end, OVERLAP_WAIT_MS))]);
    if (!options.refreshCredentials) return undefined;
    return (refusal) => {
      own.result ??= run(refusal);
      return own.result;
    };
  };
}
