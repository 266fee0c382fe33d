/* eslint-disable */
'use client';

import { hashKey, type SkipToken, skipToken, useQuery, useQueryClient } from '@tanstack/react-query';
import { useEffect, useMemo, useReducer, useRef, useState, useSyncExternalStore } from 'react';
import { connectionOf } from '../runtime/client.js';
import type { ProcedureError, RPCClientError } from '../runtime/errors.js';
import type { Arguments, Subscription, SubscriptionCallbacks } from '../runtime/procedures.js';
import type { ConnectionState } from '../runtime/socket.js';
import { keyOf } from './options.js';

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
  const { data } = useQuery({ queryKey, queryFn: skipToken, enabled: false });
  const live = useStream(procedure, input, {
    ...options,
    onData(result) {
      cache.setQueryData(queryKey, result);
      (options as Options).onData?.(result);
    },
  });

  // The server sends a result only when it changes, so one that was reset in the cache is asked for again.
  const evicted = live.data !== undefined && cache.getQueryData(queryKey) === undefined;
  useEffect(() => {
    if (evicted) live.restart();
  }, [evicted, live.restart]);

  return { ...live, data };
}

/** Returns the state of the client's socket, for a "reconnecting" notice. On a server it is `idle`. */
export function useConnectionState(client: object): ConnectionState {
  const connection = connectionOf(client);
  return useSyncExternalStore(
    connection.onStateChange,
    () => connection.state,
    () => 'idle',
  );
}

function useStream(procedure: object, input: unknown, options: Options): Result {
  const enabled = input !== skipToken && options.enabled !== false;
  const hash = hashKey(keyOf(procedure, input));
  const [restarts, restart] = useReducer((n: number) => n + 1, 0);

  // State names the stream that it came from, so no render pairs a new input with an old one's data.
  // biome-ignore lint/correctness/useExhaustiveDependencies: the hash stands for the input.
  const stream = useMemo(
    () => ({ procedure, input, enabled, position: options.lastEventId }),
    [procedure, hash, enabled, restarts],
  );
  const [state, setState] = useState<Partial<Result> & { stream?: object }>({});

  // Effects run after all cleanups, so the next input's callbacks never hear the last one's events.
  const latest = useRef(options);
  useEffect(() => {
    latest.current = options;
  });

  useEffect(() => {
    if (!stream.enabled) return;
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
      onReset: latest.current.onReset && (() => latest.current.onReset?.()),
      onError(error) {
        update({ status: 'error', error });
        latest.current.onError?.(error);
      },
      onComplete() {
        update({ status: 'complete' });
        latest.current.onComplete?.();
      },
    });
  }, [stream]);

  const { data, error, status = enabled ? 'connecting' : 'idle' } = state.stream === stream ? state : {};
  return { data, error, status, restart };
}
