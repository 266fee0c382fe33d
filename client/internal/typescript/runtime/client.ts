import { RPCClientError } from './errors.js';
import { request } from './http.js';
import { iterate } from './iterate.js';
import type { ClientOptions } from './options.js';
import type { ErrorOf, IdempotentCallOptions, IterationOptions, Procedure } from './procedures.js';
import { type Connection, createSocket, type Socket } from './socket.js';
import { type Callbacks, subscribe } from './subscription.js';

/** What lies behind a client, or a branch or procedure of one. */
export interface Node {
  path: readonly string[];
  options: ClientOptions;
  socket: Socket;
}

// Every name on a client belongs to the router, so whatever else it offers is reached by a function.
const NODE = Symbol.for('treerpc.node');

export function nodeOf(part: object): Node {
  const node = (part as { [NODE]?: Node } | undefined)?.[NODE];
  if (!node) throw new TypeError('Expected a client or a part of one, such as rpc.users.get');
  return node;
}

/** Returns the connection that a client's subscriptions share. */
export function connectionOf(client: object): Connection {
  return nodeOf(client).socket;
}

/** Reports whether the error came from a call of this procedure, and so has its declared codes and details. */
export function isErrorOf<P extends Procedure>(procedure: P, error: unknown): error is ErrorOf<P> {
  return error instanceof RPCClientError && error.path === nodeOf(procedure).path.join('.');
}

const hasCallbacks = (value: unknown): value is Callbacks =>
  ['onData', 'onError', 'onComplete'].some((name) => typeof Object(value)[name] === 'function');

/**
 * Makes a client of the given type. It opens nothing until it is used.
 * `idempotent` has the dotted paths of the mutations that are safe to retry.
 */
export function buildClient<Client>(settings: ClientOptions | string, idempotent: readonly string[]): Client {
  const options = typeof settings === 'string' ? { httpEndpoint: settings } : settings;
  if (!options?.httpEndpoint) throw new TypeError('createClient needs an httpEndpoint, such as /api/rpc');
  const socket = createSocket(options);

  function method(path: readonly string[], name: string): object | undefined {
    const dotted = path.join('.');
    switch (name) {
      case 'query':
        return (input: unknown, call?: IdempotentCallOptions) =>
          request(options, { path, input, type: 'query' }, call);
      case 'mutate':
        return (input: unknown, call?: IdempotentCallOptions) =>
          request(options, { path, input, type: 'mutation', idempotent: idempotent.includes(dotted) }, call);
      case 'subscribe':
        return (input: unknown, second?: Callbacks | IterationOptions) => {
          if (hasCallbacks(input)) return subscribe(options, socket, path, undefined, input);
          const start = (callbacks: Callbacks) => subscribe(options, socket, path, input, callbacks);
          return hasCallbacks(second) ? start(second) : iterate(dotted, start, second);
        };
    }
    return undefined;
  }

  // Any name leads further down, but only a method can be called. So `query` can be a branch too,
  // and `then` a procedure without `await` mistaking its branch for a promise.
  function grow(path: readonly string[], target: object): object {
    const children = new Map<string | symbol, unknown>([
      [NODE, { path, options, socket }],
      [Symbol.toPrimitive, () => path.join('.')],
    ]);
    return new Proxy(target, {
      get(_, name) {
        if (typeof name === 'string' && !children.has(name)) {
          const builtIn = /^(apply|bind|call)$/.test(name) && Reflect.get(target, name)?.bind(target);
          children.set(name, grow([...path, name], method(path, name) ?? (builtIn || {})));
        }
        return children.get(name);
      },
    });
  }

  return grow([], {}) as Client;
}
