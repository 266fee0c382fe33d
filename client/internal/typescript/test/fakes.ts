// Stand-ins for a server, for the cases that a real one can't be made to produce on demand.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { buildClient } from '../runtime/client.js';
import type {
  ClientOptions,
  DownloadQuery,
  IdempotentMutation,
  Mutation,
  Query,
  StreamingMutation,
  Subscription,
} from '../runtime/index.js';
import type { Routes } from '../runtime/protocol.js';

export interface Api {
  health: Query<undefined, string>;
  echo: Query<unknown, unknown>;
  users: {
    get: Query<{ id: string }, { name: string }>;
    page: Query<{ size: number; cursor?: string | undefined }, { names: string[]; next: string | null }>;
    create: Mutation<{ name: string }, string, { CONFLICT: { field: string } }>;
    pay: IdempotentMutation<{ cents: number }, string>;
  };
  cached: Query<undefined, string>;
  download: DownloadQuery<undefined, File>;
  ask: StreamingMutation<undefined, string>;
  live: Subscription<undefined, unknown>;
  clock: Subscription<undefined, string>;
  room: Subscription<{ name: string }, string>;
}

export const routes: Routes = [
  {
    health: 0,
    echo: 0,
    cached: 1,
    download: 2,
    users: { get: 0, page: 0, create: 3, pay: 4 },
    ask: 5,
    clock: 6,
    room: 6,
    live: 6,
  },
  [
    { type: 'query' },
    { type: 'query', cached: true },
    { type: 'query', download: true },
    { type: 'mutate' },
    { type: 'mutate', idempotent: true },
    { type: 'stream' },
    { type: 'subscribe' },
  ],
];

export const clientOf = (options: ClientOptions | string) => buildClient<Api>(options, routes, ['x-tenant']);

export const ok = (data: unknown) => JSON.stringify({ ok: true, data });

export const refusal = (code: string, details?: unknown) =>
  JSON.stringify({ ok: false, error: { code, message: 'No', details } });

/** Serves the replies in turn, and the last one from then on, until the test ends. */
export async function mockServer(...replies: RequestListener[]) {
  const requests: (Pick<IncomingMessage, 'method' | 'url' | 'headers'> & { body: string })[] = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, headers, body: await text(request) });
    (replies[requests.length - 1] ?? replies.at(-1))?.(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/rpc`, requests };
}

export const reply =
  (status: number, body: string, headers = {}): RequestListener =>
  (_, response) =>
    response.writeHead(status, headers).end(body);

export const hangUp: RequestListener = (request) => request.socket.destroy();

export interface Sent {
  type: string;
  id?: string;
  input?: unknown;
  lastEventId?: string | null;
  authorization?: string;
  headers?: object;
}

/** A WebSocket whose other end is the test, so that it works under fake timers. */
export class FakeSocket {
  onopen?: (() => void) | null;
  onmessage?: ((event: { data: string }) => void) | null;
  onclose?: ((event: { code: number }) => void) | null;
  readonly sent: Sent[] = [];
  readonly dialledAt = Date.now();
  readonly url: string;
  opened = false;
  closed = false;

  constructor(url: string) {
    this.url = url;
  }

  send(data: string) {
    if (!this.opened) throw new Error('Sent before the socket opened');
    this.sent.push(JSON.parse(data));
  }

  close() {
    this.closed = true;
  }

  get subscribes() {
    return this.sent.filter(({ type }) => type === 'subscribe');
  }

  /** The subscribes that the client has not taken back. */
  get running() {
    return this.subscribes.filter(
      ({ id }) => !this.sent.some((m) => m.type === 'unsubscribe' && m.id === id),
    );
  }

  accept() {
    this.opened = true;
    this.onopen?.();
  }

  drop(code = 1006) {
    this.onclose?.({ code });
  }

  /** Sends a message, by default for the latest subscribe. */
  say(type: string, members: object = {}) {
    this.onmessage?.({ data: JSON.stringify({ type, id: this.subscribes.at(-1)?.id, ...members }) });
  }

  refuse(code: string, members: object = {}) {
    this.say('error', { error: { code, message: 'No' }, ...members });
  }
}

/** Returns a client, and the fake sockets that it has dialled. */
export function socketClient(options: Partial<ClientOptions> = {}) {
  const sockets: FakeSocket[] = [];
  class Recorded extends FakeSocket {
    constructor(url: string) {
      super(url);
      sockets.push(this);
    }
  }
  const rpc = clientOf({ httpEndpoint: 'http://rpc.test/api', WebSocket: Recorded, ...options });
  function newest() {
    const socket = sockets.at(-1);
    if (!socket) throw new Error('Nothing was dialled');
    return socket;
  }
  return { rpc, sockets, newest };
}
