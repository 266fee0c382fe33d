// The generated client against the real test server.
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import {
  type ClientOptions,
  connectionOf,
  createClient,
  fieldErrors,
  isErrorOf,
  type RPCClient,
  type StreamOptions,
} from '#generated/typescript/index.ts';
import { startServer, type TestServer } from '../../../../internal/test/testkit/server.ts';
import { startProxy } from './proxy.js';

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.stop());

const quick = { delayMs: 10, maxDelayMs: 200, maxAttempts: 1000 };

const clientAt = (url: string, options: Partial<ClientOptions> = {}) =>
  createClient({ httpEndpoint: `${url}/api/rpc`, WebSocket, reconnect: quick, ...options });

/** Joins a room, and resolves once attached. Texts and error codes go to `log`. */
async function join(rpc: RPCClient, room: string, options: StreamOptions = {}) {
  const log: string[] = [];
  const positions: string[] = [];
  const stop = rpc.chat.messages.subscribe(
    { room },
    {
      ...options,
      onData: ({ text }) => log.push(text),
      onError: ({ code }) => log.push(code),
      onPosition: (position) => positions.push(position),
    },
  );
  onTestFinished(stop);
  await expect.poll(() => positions.length + log.length).toBeGreaterThan(0);
  return { log, positions, stop };
}

async function say(room: string, texts: string, url = server.url) {
  for (const text of texts) await clientAt(url).chat.send.mutate({ room, text });
}

describe('calls', () => {
  test('return what their types say', async () => {
    const rpc = clientAt(server.url);
    expect(await rpc.health.query()).toEqual({ status: 'ok' });
    expect(await rpc.nothing.query()).toBeNull();
    expect(await rpc.users.get.query({ id: '1' })).toMatchObject({ name: 'User 1', tags: [] });
    expect(await rpc.users.list.query()).toHaveLength(10);
    expect(await rpc.users.patch.mutate({ nickname: null })).toEqual({ nickname: 'null' });
    expect(await rpc.users.patch.mutate({ nickname: undefined })).toEqual({ nickname: 'absent' });
    for (const text of ["a+b &c=%;'😀", '語'.repeat(5000)]) {
      expect(await rpc.text.echo.query({ text })).toEqual({ text });
    }
  });

  test('fail with a code, a status and details', async () => {
    const { create } = clientAt(server.url).users;
    const fail = (name: string, email: string) =>
      create.mutate({ name, email, newsletter: false }).then(
        () => expect.unreachable(),
        (error: unknown) => error,
      );
    const taken = await fail('Ada', 'taken@example.com');
    expect(isErrorOf(create, taken)).toBe(true);
    expect(taken).toMatchObject({ code: 'CONFLICT', status: 409, details: { field: 'email' } });
    expect(Object.keys(fieldErrors(await fail('', 'nope')))).toEqual(['name', 'email']);
  });

  test('an idempotent mutation whose reply is lost runs once', async () => {
    const lossy = vi.fn(fetch).mockImplementationOnce(async (...args) => {
      await fetch(...args);
      throw new TypeError('connection reset');
    });
    const rpc = clientAt(server.url, { fetch: lossy, retry: quick });
    expect(await rpc.counter.add.mutate({ key: 'once', by: 1 })).toEqual({ value: 1 });
    expect(lossy).toHaveBeenCalledTimes(2);
    expect(await rpc.counter.get.query({ key: 'once' })).toEqual({ value: 1 });
  });

  test('an abort reaches the handler', async () => {
    const rpc = clientAt(server.url);
    const running = async () => (await rpc.debug.stats.query()).running;
    const abort = new AbortController();
    const stopped = expect(async () => {
      for await (const _ of rpc.ticks.forever.subscribe({ everyMs: 60_000 }, { signal: abort.signal }));
    }).rejects.toBe('left');
    await expect.poll(running).toBe(1);
    abort.abort('left');
    await stopped;
    await expect.poll(running).toBe(0);
  });
});

describe('subscriptions', () => {
  test('can be read with for await', async () => {
    const seen = [];
    for await (const { n } of clientAt(server.url).ticks.count.subscribe({ n: 3 })) seen.push(n);
    expect(seen).toEqual([1, 2, 3]);
  });

  test('miss nothing across cut connections', async () => {
    const proxy = await startProxy(server.port);
    const { log } = await join(clientAt(proxy.url), 'cut');
    let sent = '';
    for (const texts of ['123', '45', '6']) {
      proxy.cut();
      await say('cut', texts);
      proxy.restore();
      sent += texts;
      await expect.poll(() => log.join('')).toBe(sent);
    }
  });

  test('leave a connection that has gone silent', async () => {
    const proxy = await startProxy(server.port);
    const { log } = await join(clientAt(proxy.url, { heartbeatInterval: 100 }), 'silent');
    proxy.silence();
    await say('silent', '12');
    await expect.poll(() => log).toEqual(['1', '2']);
  });

  test('start from a given position', async () => {
    const rpc = clientAt(server.url);
    const { positions, stop } = await join(rpc, 'given');
    stop();
    await say('given', '12');
    const { log } = await join(rpc, 'given', { lastEventId: positions[0] });
    await expect.poll(() => log).toEqual(['1', '2']);
  });

  test.each(['SIGTERM', 'SIGKILL'] as const)('hear of lost events after %s and a restart', async (signal) => {
    let own = await startServer();
    onTestFinished(() => own.stop());
    const rpc = clientAt(own.url);
    const onReset = vi.fn();
    const [resetting, plain] = [await join(rpc, 'r', { onReset }), await join(rpc, 'r')];
    await own.stop(signal);
    own = await startServer({ port: own.port });
    await expect.poll(() => [onReset.mock.calls.length, plain.log]).toEqual([1, ['EVENTS_LOST']]);
    await say('r', '1', own.url);
    await expect.poll(() => resetting.log).toEqual(['1']);
  });

  test('outlive an expired token, and end when the fresh one is refused', async () => {
    const tokens = ['short-token', 'short-token', 'revoked'];
    const headers = async () => ({ Authorization: `Bearer ${tokens.shift()}` });
    const onError = vi.fn();
    clientAt(server.url, { headers }).ticks.private.subscribe({ onData() {}, onError });
    await expect.poll(() => onError.mock.calls).toMatchObject([[{ code: 'UNAUTHORIZED' }]]);
    expect(tokens).toEqual([]);
  });

  test('outlive an expired cookie, and end on signing out', async () => {
    const cookies = ['short-token', 'user-token'];
    class WithCookie extends WebSocket {
      constructor(url: string) {
        super(url, { headers: { cookie: `session=${cookies.shift() ?? ''}` } });
      }
    }
    const rpc = clientAt(server.url, { WebSocket: WithCookie });
    const [onStarted, onError] = [vi.fn(), vi.fn()];
    rpc.ticks.private.subscribe({ onData() {}, onStarted, onError });
    await expect.poll(() => onStarted).toHaveBeenCalledTimes(2);
    expect(onError).not.toHaveBeenCalled();
    connectionOf(rpc).reconnect();
    await expect.poll(() => onError.mock.calls).toMatchObject([[{ code: 'UNAUTHORIZED' }]]);
  });
});
