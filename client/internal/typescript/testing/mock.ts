import type { ErrorCode } from '../runtime/codes.js';
import { RPCClientError } from '../runtime/errors.js';
import { subscribeMethod } from '../runtime/iterate.js';
import { hasMember, type Members } from '../runtime/members.js';
import { notify } from '../runtime/notify.js';
import type { AnyCallbacks, AnyCallOptions, InputOf, OutputOf, Procedure } from '../runtime/procedures.js';
import type { Routes, SocketView, Target } from '../runtime/protocol.js';
import { reasonOf } from '../runtime/signals.js';
import { buildTree } from '../runtime/tree.js';

/** What a handler gets besides the input. */
export interface MockContext {
  /** Aborted when the caller has left. */
  signal: AbortSignal;
}

type Values<Output> = Iterable<Output> | AsyncIterable<Output>;

/** The handler of a procedure. That of a subscription or stream returns its values, as a generator does. */
export type MockHandler<P extends Procedure> = (
  input: InputOf<P>,
  context: MockContext,
) => P extends { subscribe: unknown } | { stream: unknown }
  ? Values<OutputOf<P>> | Promise<Values<OutputOf<P>>>
  : OutputOf<P> | Promise<OutputOf<P>>;

/** Handlers for any of the procedures of a client or branch, nested as those are. */
export type MockHandlers<Branch> = {
  [Name in keyof Branch]?: Branch[Name] extends Procedure
    ? MockHandler<Branch[Name]>
    : MockHandlers<Branch[Name]>;
};

/** The members of a mock error, all optional. Its `path` is that of the handler which throws it. */
export interface MockErrorOptions {
  /** Default: the code. */
  message?: string;
  details?: unknown;
  /** Default: 0. */
  status?: number;
  retryAfterMs?: number;
  reason?: string;
  outcomeUnknown?: boolean;
}

/** Returns an error for a handler to throw. */
export function mockError(code: ErrorCode | (string & {}), options: MockErrorOptions = {}): RPCClientError {
  const { message = code, details, reason, ...more } = options;
  return new RPCClientError('', { code, message, details, reason }, more);
}

/** Returns what a caller gets for something that a handler threw. */
function failureOf(path: string, thrown: unknown): RPCClientError {
  if (!(thrown instanceof RPCClientError)) {
    const message = `The mock handler of ${path} threw ${thrown}`;
    return new RPCClientError(path, { code: 'INTERNAL_ERROR', message }, { cause: thrown });
  }
  return Object.assign(new RPCClientError(path, thrown), thrown, { path });
}

/** Waits for a handler's work, unless its caller leaves. */
function untilAborted<T>(work: T | Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const leave = () => reject(reasonOf(signal));
    if (signal.aborted) leave();
    signal.addEventListener('abort', leave);
    void Promise.resolve(work)
      .then(resolve, reject)
      .then(() => signal.removeEventListener('abort', leave));
  });
}

/** Makes a client of the given type, whose calls go to the handlers. It looks each one up when it is called. */
export function buildMockClient<Client>(handlers: object, routes: Routes, dates: boolean): Client {
  const aborts = new Set<() => void>();

  async function handle(path: string, input: unknown, signal: AbortSignal): Promise<unknown> {
    let handler: unknown = handlers;
    for (const name of path.split('.')) {
      handler = handler && hasMember(handler as object, name) ? (handler as Members)[name] : undefined;
    }
    if (typeof handler !== 'function') {
      throw mockError('NOT_IMPLEMENTED', { message: `The mock client has no handler for ${path}` });
    }
    return (handler as (input: unknown, context: MockContext) => unknown)(input, { signal });
  }

  /** Yields a handler's one result, or each of its values. */
  async function* run({ path, type }: Target, input: unknown, callerSignal: AbortSignal | undefined) {
    if (callerSignal?.aborted) throw reasonOf(callerSignal);
    const controller = new AbortController();
    const { signal } = controller;
    const abort = () => controller.abort();
    callerSignal?.addEventListener('abort', abort);
    if (type !== 'subscribe') aborts.add(abort);

    async function* produce() {
      const result = await handle(path, input, signal);
      if (type === 'query' || type === 'mutate') yield result;
      else for await (const value of result as AsyncIterable<unknown>) yield value;
    }

    const values = produce();
    try {
      for (;;) {
        const { done, value } = await untilAborted(values.next(), signal);
        if (done) return;
        yield value;
      }
    } catch (thrown) {
      throw signal.aborted ? reasonOf(callerSignal) : failureOf(path, thrown);
    } finally {
      abort();
      aborts.delete(abort);
      callerSignal?.removeEventListener('abort', abort);
      values.return().catch(() => {});
    }
  }

  function subscribeTo(target: Target, input: unknown, callbacks: AnyCallbacks) {
    const controller = new AbortController();
    const { signal } = controller;
    const stop = () => controller.abort();
    callbacks.signal?.addEventListener('abort', stop);
    if (callbacks.signal?.aborted) stop();

    async function deliver() {
      if (signal.aborted) return;
      notify(callbacks.onStarted);
      try {
        for await (const value of run(target, input, signal)) {
          if (!signal.aborted) notify(callbacks.onData, value);
        }
        if (!signal.aborted) notify(callbacks.onComplete);
      } catch (error) {
        if (!signal.aborted) notify(callbacks.onError ?? console.error, error as RPCClientError);
      }
    }

    // As with a real client, no callback runs before subscribe has returned.
    void Promise.resolve()
      .then(deliver)
      .then(() => callbacks.signal?.removeEventListener('abort', stop));
    return stop;
  }

  function methodsOf(target: Target): object {
    const { path, type } = target;
    if (type === 'subscribe') {
      return {
        subscribe: subscribeMethod(path, (input, callbacks) => subscribeTo(target, input, callbacks)),
      };
    }
    if (type === 'stream')
      return { stream: (input: unknown, own?: AnyCallOptions) => run(target, input, own?.signal) };
    return {
      async [type](input: unknown, own?: AnyCallOptions) {
        let result: unknown;
        for await (const value of run(target, input, own?.signal)) result = value;
        return result;
      },
      ...(target.download && {
        url: (input: unknown) => `/mock/${path}?input=${encodeURIComponent(JSON.stringify(input ?? null))}`,
      }),
    };
  }

  const socket: SocketView = { state: 'open', listeners: new Set(), everyone: () => [], reconnect() {} };
  return buildTree(routes, { options: {}, lifeline: { socket, aborts }, dates }, methodsOf) as Client;
}
