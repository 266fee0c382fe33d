import { RPCClientError } from './errors.js';
import { localError } from './failures.js';
import type { ClientOptions } from './options.js';
import type { AnyCallOptions } from './procedures.js';
import { reasonOf } from './signals.js';

/** The function that aborts each of a client's running calls. */
export type Aborts = Set<() => void>;

/** The life of one call over HTTP, which its caller's signal, its timeout or a reset of the client can cut short. */
export interface Call {
  signal: AbortSignal;
  /** Whether some attempt may have run on the server without its answer having come. */
  outcomeUnknown?: boolean | undefined;
  /** Waits for the work, unless the call is cut short. Work that fails becomes a `NETWORK_ERROR`. */
  wait<T>(work: T | Promise<T>): Promise<T>;
  /** Starts the timeout afresh. */
  start(): void;
  /** Stops the timeout. */
  pause(): void;
  /** Frees what the call holds. */
  close(): void;
  /** Cuts the call short. */
  abort(): void;
}

export function beginCall(options: ClientOptions, aborts: Aborts, path: string, own: AnyCallOptions): Call {
  const controller = new AbortController();
  const { signal } = controller;
  const timeoutMs = own.timeoutMs ?? options.timeoutMs ?? 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let reason: unknown; // kept here, since React Native's signals forget theirs

  function abort() {
    reason ??= reasonOf(own.signal);
    controller.abort();
  }

  function start() {
    clearTimeout(timer);
    // A longer delay would overflow, and fire at once.
    if (!timeoutMs || timeoutMs >= 2 ** 31) return;
    timer = setTimeout(() => {
      reason ??= new RPCClientError(path, { code: 'TIMEOUT', message: `No reply in ${timeoutMs} ms` });
      abort();
    }, timeoutMs);
  }

  aborts.add(abort);
  own.signal?.addEventListener('abort', abort);
  if (own.signal?.aborted) abort();
  start();

  return {
    signal,
    abort,
    start,
    pause: () => clearTimeout(timer),
    close() {
      clearTimeout(timer);
      aborts.delete(abort);
      own.signal?.removeEventListener('abort', abort);
    },
    wait: (work) =>
      new Promise((resolve, reject) => {
        const cut = () => reject(reason);
        if (signal.aborted) cut();
        signal.addEventListener('abort', cut);
        void Promise.resolve(work)
          .then(resolve, (cause) => {
            const what = `No reply from ${options.httpEndpoint}`;
            reject(cause instanceof RPCClientError ? cause : localError(path, 'NETWORK_ERROR', what, cause));
          })
          .then(() => signal.removeEventListener('abort', cut));
      }),
  };
}
