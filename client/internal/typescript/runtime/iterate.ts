import { RPCClientError } from './errors.js';
import type { AnyCallbacks, IterationOptions, Unsubscribe } from './procedures.js';
import { reasonOf } from './signals.js';

function hasCallbacks(value: unknown): value is AnyCallbacks {
  return ['onData', 'onError', 'onComplete'].some((name) => typeof Object(value)[name] === 'function');
}

/** Returns a procedure's `subscribe`, in its three forms, given the way to start a subscription. */
export function subscribeMethod(
  path: string,
  start: (input: unknown, callbacks: AnyCallbacks) => Unsubscribe,
) {
  return (input: unknown, second?: AnyCallbacks | IterationOptions) => {
    if (hasCallbacks(input)) return start(undefined, input);
    if (hasCallbacks(second)) return start(input, second);
    return iterate(path, (callbacks) => start(input, callbacks), second);
  };
}

/** Reads a subscription in a `for await` loop. It starts with the loop, and stops when the loop is left. */
async function* iterate(
  path: string,
  subscribe: (callbacks: AnyCallbacks) => Unsubscribe,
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
      buffered++;
      if (buffered <= maxBuffered) return push({ data });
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
      if (signal?.aborted) throw reasonOf(signal);
      if (!queue.length) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      const batch = queue;
      queue = [];
      for (const entry of batch) {
        if (signal?.aborted) throw reasonOf(signal);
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
