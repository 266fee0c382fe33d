import { RPCClientError } from './errors.js';
import type { IterationOptions, Unsubscribe } from './procedures.js';
import type { Callbacks } from './subscription.js';

/** Reads a subscription in a `for await` loop. It starts with the loop, and stops when the loop is left. */
export async function* iterate(
  path: string,
  subscribe: (callbacks: Callbacks) => Unsubscribe,
  options: IterationOptions = {},
): AsyncIterableIterator<unknown> {
  const { signal, onPosition, onReset, maxBuffered = 100_000 } = options;
  // Callbacks queue up with the values, so that a position never runs ahead of what the loop has seen.
  let queue: ({ data: unknown } | (() => void))[] = [];
  let buffered = 0;
  let ended = false;
  let failure: RPCClientError | undefined;
  let wake = () => {};
  const onAbort = () => wake();

  function push(entry: (typeof queue)[number]) {
    queue.push(entry);
    wake();
  }

  function end(error?: RPCClientError) {
    stop();
    ended = true;
    failure = error;
    wake();
  }

  const stop = subscribe({
    ...options,
    signal,
    onData(data) {
      if (buffered++ < maxBuffered) return push({ data });
      end(new RPCClientError(path, { code: 'EVENTS_LOST', message: `The loop fell ${maxBuffered} behind` }));
    },
    onPosition: onPosition && ((eventId) => push(() => onPosition(eventId))),
    onReset: onReset && (() => push(onReset)),
    onError: end,
    onComplete: end,
  });
  signal?.addEventListener('abort', onAbort);

  try {
    while (queue.length || !ended) {
      signal?.throwIfAborted();
      if (!queue.length) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      const batch = queue;
      queue = [];
      for (const entry of batch) {
        signal?.throwIfAborted();
        if (typeof entry === 'function') {
          entry();
        } else {
          buffered--;
          yield entry.data;
        }
      }
    }
    if (failure) throw failure;
  } finally {
    stop();
    signal?.removeEventListener('abort', onAbort);
  }
}
