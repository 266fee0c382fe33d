import * as React from 'react';
import type { ProcedureError } from '../runtime/codes.js';
import type { Arguments, CallOptions, StreamingMutation } from '../runtime/procedures.js';
import { useForget } from './forget.js';

/** `stopped` is a stream that the page ended before the server did. */
export type StreamingStatus = 'idle' | 'streaming' | 'complete' | 'stopped' | 'error';

/** Callbacks may change from render to render; the newest run. */
export interface StreamingOptions<Output, Failure> {
  /** Hears every value, in order. */
  onData?: ((data: Output) => void) | undefined;
  onComplete?: ((values: Output[]) => void) | undefined;
  onError?: ((error: Failure) => void) | undefined;
}

export interface StreamingResult<Input, Output, Failure> {
  /** The values of the latest stream so far. They stay after an error or a stop. */
  values: Output[];
  status: StreamingStatus;
  error: Failure | undefined;
  /** Sends the mutation, and stops the last one if it is still running. */
  start: (...args: Arguments<Input, Omit<CallOptions, 'signal'>>) => void;
  /** Aborts the mutation, which ends its handler's context. Unmounting does so too. */
  stop: () => void;
  /** Stops, and goes back to `idle` with no values. */
  reset: () => void;
}

// `received` only ever grows, and `count` says how much of it a render shows. So a value costs no copy.
interface Progress {
  status: StreamingStatus;
  received: unknown[];
  count: number;
  error?: unknown;
}

const notStarted: Progress = { status: 'idle', received: [], count: 0 };

/** Runs a streaming mutation on demand, and renders its values as they arrive. */
export function useStreamingMutation<Input, Output, Declared>(
  procedure: StreamingMutation<Input, Output, Declared>,
  options?: StreamingOptions<Output, ProcedureError<Declared>>,
): StreamingResult<Input, Output, ProcedureError<Declared>>;
export function useStreamingMutation(
  procedure: StreamingMutation<unknown, unknown>,
  options: StreamingOptions<unknown, never> = {},
): StreamingResult<unknown, unknown, unknown> {
  const [progress, setProgress] = React.useState(notStarted);
  const running = React.useRef<AbortController | undefined>(undefined);
  const latest = React.useRef(options);
  React.useEffect(() => {
    latest.current = options;
  });

  const stop = React.useCallback(() => {
    running.current?.abort();
    setProgress((before) => (before.status === 'streaming' ? { ...before, status: 'stopped' } : before));
  }, []);
  const reset = React.useCallback(() => {
    running.current?.abort();
    setProgress(notStarted);
  }, []);
  React.useEffect(() => stop, [stop]);
  useForget(procedure, reset);

  const start = React.useCallback(
    async (input?: unknown, call?: CallOptions) => {
      running.current?.abort();
      running.current = new AbortController();
      const { signal } = running.current;
      const received: unknown[] = [];
      const show = (status: StreamingStatus, error?: unknown) =>
        setProgress({ status, received, count: received.length, error });

      show('streaming');
      try {
        for await (const value of procedure.stream(input, { ...call, signal })) {
          if (signal.aborted) return;
          received.push(value);
          show('streaming');
          latest.current.onData?.(value);
        }
      } catch (error) {
        if (signal.aborted) return;
        show('error', error);
        latest.current.onError?.(error as never);
        return;
      }
      if (signal.aborted) return;
      show('complete');
      latest.current.onComplete?.(received.slice());
    },
    [procedure],
  );

  const { status, error, received, count } = progress;
  const values = React.useMemo(() => received.slice(0, count), [received, count]);
  return { values, status, error, start, stop, reset };
}
