import { createBatcher } from './batch.js';
import { type Aborts, beginCall } from './call.js';
import { urlOf } from './encode.js';
import { RPCClientError } from './errors.js';
import { report } from './failures.js';
import { exchange } from './http.js';
import { subscribeMethod } from './iterate.js';
import type { ClientOptions } from './options.js';
import type { AnyCallOptions } from './procedures.js';
import type { Message, Routes, Target } from './protocol.js';
import { createRefresher } from './refresh.js';
import { readLines } from './replies.js';
import { createSocket } from './socket.js';
import { subscribe } from './subscription.js';
import { buildTree } from './tree.js';

/**
 * Makes a client of the given type. It opens nothing until it is used.
 * `subscribeHeaders` names, in lower case, the headers that the router takes on a subscribe.
 */
export function buildClient<Client>(
  settings: ClientOptions | string,
  routes: Routes,
  subscribeHeaders: readonly string[],
): Client {
  const options = typeof settings === 'string' ? { httpEndpoint: settings } : settings;
  if (!options?.httpEndpoint) throw new TypeError('createClient needs an httpEndpoint');
  const aborts: Aborts = new Set();
  const batcher = createBatcher(options);
  const refresher = createRefresher(options);
  const socket = createSocket(options);

  /** Yields the result of a query or mutation, or the values of a stream. */
  async function* run(target: Target, input: unknown, own: AnyCallOptions): AsyncGenerator<unknown, unknown> {
    const { path } = target;
    const call = beginCall(options, aborts, path, own);
    try {
      const result = await exchange(options, batcher, refresher, target, input, own, call);
      if (target.type !== 'stream') return result;
      const lines = readLines<Message>(result as Response, 'data:');
      for (;;) {
        const { value: message } = await call.wait(lines.next());
        if (message.type === 'complete') return undefined;
        if (message.type === 'data') yield message.data;
        if (message.type === 'error') {
          call.outcomeUnknown = false;
          throw new RPCClientError(path, message.error, { status: 200 });
        }
      }
    } catch (error) {
      if (error instanceof RPCClientError) {
        if (call.outcomeUnknown) {
          Object.assign(error, { outcomeUnknown: true, message: `${error.message}; the outcome is unknown` });
        }
        report(options, error);
      }
      throw error;
    } finally {
      if (target.type === 'stream') call.abort();
      call.close();
    }
  }

  function methodsOf(target: Target): object {
    const { path, type } = target;
    if (type === 'subscribe') {
      return {
        subscribe: subscribeMethod(path, (input, callbacks) =>
          subscribe(options, socket, refresher, subscribeHeaders, path, input, callbacks),
        ),
      };
    }
    return {
      [type](input: unknown, own?: AnyCallOptions) {
        const values = run(target, input, own ?? {});
        return type === 'stream' ? values : values.next().then(({ value }) => value);
      },
      ...(target.download && { url: (input: unknown) => urlOf(options, path, input) }),
    };
  }

  return buildTree(routes, { options, lifeline: { socket, aborts } }, methodsOf) as Client;
}
