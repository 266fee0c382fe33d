import { hashKey, type SkipToken, skipToken, useQuery, useQueryClient } from '@tanstack/react-query';
import * as React from 'react';
import { keyOf } from '../query/keys.js';
import { share } from '../query/share.js';
import type { ProcedureError } from '../runtime/codes.js';
import type { RPCClientError } from '../runtime/errors.js';
import { partOf } from '../runtime/part.js';
import type { Arguments, Subscription, SubscriptionCallbacks } from '../runtime/procedures.js';
import { useForget } from './forget.js';

/** `idle` is a subscription that is switched off. One stays `active` while its socket reconnects. */
export type SubscriptionStatus = 'idle' | 'connecting' | 'active' | 'complete' | 'error';

/** Callbacks may change from render to render; the newest run. `lastEventId` is read once for each input. */
export interface SubscriptionOptions<Output, Failure>
  extends Omit<SubscriptionCallbacks<Output, Failure>, 'onData' | 'signal'> {
  /** Hears every value, in order. */
  onData?: ((data: Output) => void) | undefined;
  /** Default: true. */
  enabled?: boolean | undefined;
}

export interface SubscriptionResult<Output, Failure> {
  /** The latest value for the current input. Renders skip values in a burst; `onData` doesn't. */
  data: Output | undefined;
  error: Failure | undefined;
  status: SubscriptionStatus;
  /** Why `data` may be out of date, while the client is trying to catch up. */
  behind?: RPCClientError | undefined;
  /** Subscribes afresh, as after an error. */
  restart: () => void;
}

type Options = SubscriptionOptions<unknown, RPCClientError>;
type Result = SubscriptionResult<unknown, RPCClientError>;

/** Subscribes while the component is mounted, and anew when the input's value changes. */
export function useSubscription<Input, Output, Declared>(
  procedure: Subscription<Input, Output, Declared>,
  ...args: Arguments<NoInfer<Input> | SkipToken, SubscriptionOptions<Output, ProcedureError<Declared>>>
): SubscriptionResult<Output, ProcedureError<Declared>>;
export function useSubscription(procedure: object, input?: unknown, options: object = {}): Result {
  return useStream(procedure, input, options);
}

/**
 * Subscribes to a live query and keeps its result in the query cache, under `queryKey(procedure, input)`.
 * A component that mounts later shows the cached result while it connects.
 */
export function useLiveQuery<Input, Output, Declared>(
  procedure: Subscription<Input, Output, Declared>,
  ...args: Arguments<NoInfer<Input> | SkipToken, SubscriptionOptions<Output, ProcedureError<Declared>>>
): SubscriptionResult<Output, ProcedureError<Declared>>;
export function useLiveQuery(procedure: object, input?: unknown, options: object = {}): Result {
  const cache = useQueryClient();
  const queryKey = keyOf(procedure, input);
  const { revive } = partOf(procedure);
  const { data } = useQuery({
    queryKey,
    queryFn: skipToken,
    enabled: false,
    // TanStack's own sharing compares rows by position, and would copy each one that a patch has shifted.
    ...(cache.defaultQueryOptions({ queryKey }).structuralSharing === undefined && {
      structuralSharing: share,
    }),
    ...(revive && { select: revive }),
  });
  const live = useStream(procedure, input, {
    ...options,
    onData(result) {
      cache.setQueryData(queryKey, result);
      (options as Options).onData?.(result);
    },
  });

  // The server sends a result only when it changes, so one that was reset in the cache is asked for again.
  const evicted = live.data !== undefined && cache.getQueryData(queryKey) === undefined;
  React.useEffect(() => {
    if (evicted) live.restart();
  }, [evicted, live.restart]);

  return { ...live, data };
}

function useStream(procedure: object, input: unknown, options: Options): Result {
  const enabled = input !== skipToken && options.enabled !== false;
  const hash = hashKey(keyOf(procedure, input));
  const [restarts, restart] = React.useReducer((n: number) => n + 1, 0);

  // State names the stream that it came from, so no render pairs a new input with an old one's data.
  // biome-ignore lint/correctness/useExhaustiveDependencies: the hash stands for the input.
  const stream = React.useMemo(
    () => ({ procedure, input, enabled, position: options.lastEventId }),
    [procedure, hash, enabled, restarts],
  );
  const [state, setState] = React.useState<Partial<Result> & { stream?: object }>({});

  // Effects run after all cleanups, so the next input's callbacks never hear the last one's events.
  const latest = React.useRef(options);
  React.useEffect(() => {
    latest.current = options;
  });

  React.useEffect(() => {
    if (!stream.enabled) return undefined;
    const update = (change: Partial<Result>) =>
      setState((before) => ({ ...(before.stream === stream && before), ...change, stream }));
    return (stream.procedure as Subscription<unknown, unknown>).subscribe(stream.input, {
      lastEventId: stream.position,
      onStarted() {
        update({ status: 'active', error: undefined });
        latest.current.onStarted?.();
      },
      onData(data) {
        update({ data });
        latest.current.onData?.(data);
      },
      onPosition(eventId) {
        // For an effect that runs again with the same input, as when a hidden Activity is shown.
        stream.position = eventId;
        latest.current.onPosition?.(eventId);
      },
      onBehind(behind) {
        update({ behind });
        latest.current.onBehind?.(behind);
      },
      onReset: latest.current.onReset && (() => latest.current.onReset?.()),
      onError(error) {
        update({ status: 'error', error, behind: undefined });
        latest.current.onError?.(error);
      },
      onComplete() {
        update({ status: 'complete', behind: undefined });
        latest.current.onComplete?.();
      },
    });
  }, [stream]);

  const dropData = React.useCallback(() => setState((before) => ({ ...before, data: undefined })), []);
  useForget(procedure, dropData);

  const {
    data,
    error,
    behind,
    status = enabled ? 'connecting' : 'idle',
  } = state.stream === stream ? state : {};
  return { data, error, status, behind, restart };
}
