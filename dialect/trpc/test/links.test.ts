// The stock client, typed by the generated AppRouter, through each link to the real test server.
import { randomUUID } from 'node:crypto';
import {
  createTRPCClient,
  createWSClient,
  httpBatchLink,
  httpBatchStreamLink,
  httpLink,
  httpSubscriptionLink,
  type TRPCWebSocketClient,
  wsLink,
} from '@trpc/client';
import { EventSource } from 'eventsource';
import superjson from 'superjson';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import type { AppRouter as SuperJSONRouter } from '#generated/trpc-superjson/trpc.ts';
import type { AppRouter } from '#generated/typescript/trpc.ts';
import { startServer, type TestServer } from '../../../internal/test/testkit/server.ts';

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.stop());

const httpLinks = { httpLink, httpBatchLink, httpBatchStreamLink };
type Link = keyof typeof httpLinks | 'httpSubscriptionLink' | 'wsLink';
type Settings = { token?: string; at?: TestServer };

function socketTo(url: string, connectionParams: Record<string, string>): TRPCWebSocketClient {
  const client = createWSClient({
    url,
    connectionParams,
    WebSocket: WebSocket as unknown as typeof globalThis.WebSocket,
    retryDelayMs: () => 20,
  });
  onTestFinished(() => client.close());
  return client;
}

const credentials = (token?: string): Record<string, string> =>
  token ? { authorization: `Bearer ${token}` } : {};

function plainClient(link: Link, { token, at = server }: Settings = {}) {
  const [url, params] = [`${at.url}/trpc`, credentials(token)];
  return createTRPCClient<AppRouter>({
    links: [
      link === 'wsLink'
        ? wsLink({ client: socketTo(`${at.wsUrl}/trpc`, params) })
        : link === 'httpSubscriptionLink'
          ? httpSubscriptionLink({ url, EventSource, connectionParams: params })
          : httpLinks[link]<AppRouter>({ url, headers: params }),
    ],
  });
}

function superJSONClient(link: Link, { token, at = server }: Settings = {}) {
  const [url, params, transformer] = [`${at.url}/trpc-superjson`, credentials(token), superjson];
  return createTRPCClient<SuperJSONRouter>({
    links: [
      link === 'wsLink'
        ? wsLink({ client: socketTo(`${at.wsUrl}/trpc-superjson`, params), transformer })
        : link === 'httpSubscriptionLink'
          ? httpSubscriptionLink({ url, EventSource, connectionParams: params, transformer })
          : httpLinks[link]<SuperJSONRouter>({ url, headers: params, transformer }),
    ],
  });
}

async function collect<T>(events: AsyncIterable<T>, limit = Number.POSITIVE_INFINITY): Promise<T[]> {
  const all: T[] = [];
  for await (const event of events) if (all.push(event) >= limit) break;
  return all;
}

const joined = '2026-01-02T03:04:05Z';

describe.each([
  { name: 'plain JSON', connect: plainClient, createdAt: joined },
  { name: 'superjson', connect: superJSONClient, createdAt: new Date(joined) },
])('$name', ({ connect, createdAt }) => {
  const user = (n: number) => ({
    id: `${n}`,
    name: `User ${n}`,
    email: `user${n}@example.com`,
    tags: [],
    createdAt,
  });

  describe.each(['httpLink', 'httpBatchLink', 'httpBatchStreamLink', 'wsLink'] as const)('%s', (link) => {
    test('queries return their results', async () => {
      const api = connect(link);
      const odd = { 'a.b': ['é 😀 & + % , "\n', 2.5, null], empty: {} };
      const results = await Promise.all([
        api.health.query(),
        api.nothing.query(),
        api.users.get.query({ id: '7' }),
        api.users.list.query({ limit: 2 }),
        api.echo.query(odd),
      ]);
      expect(results).toStrictEqual([{ status: 'ok' }, null, user(7), [user(1), user(2)], odd]);
    });

    test('mutations tell undefined, null and a value apart', async () => {
      const api = connect(link);
      const patches = [undefined, null, 'Ada'].map((nickname) => api.users.patch.mutate({ nickname }));
      expect((await Promise.all(patches)).map((p) => p.nickname)).toEqual(['absent', 'null', 'set']);
    });

    test('calls fail separately, with codes and details', async () => {
      const api = connect(link);
      const form = { name: 'Ada', email: 'ada@example.com', newsletter: false };
      const [good, taken, invalid] = await Promise.all([
        api.users.create.mutate(form),
        api.users.create.mutate({ ...form, email: 'taken@example.com' }).catch((error) => error),
        api.users.create.mutate({ ...form, name: '' }).catch((error) => error),
      ]);
      expect(good).toEqual(form);
      expect(taken.message).toBe('Email is taken');
      expect(taken.data).toEqual({
        code: 'CONFLICT',
        httpStatus: 409,
        path: 'users.create',
        appCode: 'CONFLICT',
        details: { field: 'email' },
      });
      expect(invalid.data).toMatchObject({ code: 'BAD_REQUEST', details: [{ path: ['name'], code: 'min' }] });
    });

    test('credentials reach middleware', async () => {
      expect(await connect(link, { token: 'user-token' }).account.me.query()).toEqual({ name: 'user' });
      await expect(connect(link).account.me.query()).rejects.toMatchObject({
        data: { code: 'UNAUTHORIZED' },
      });
    });
  });

  describe.each(['httpSubscriptionLink', 'wsLink'] as const)('%s', (link) => {
    test('events without positions arrive bare', async () => {
      expect(await collect(connect(link).ticks.count.subscribe({ n: 2 }))).toEqual([{ n: 1 }, { n: 2 }]);
    });

    test('tracked events have ids, and lastEventId in the input resumes', async () => {
      const events: unknown[] = [];
      await new Promise<void>((onComplete, onError) => {
        const onData = (event: unknown) => events.push(event);
        const api = connect(link) as ReturnType<typeof plainClient>; // the two types differ only in the events
        api.users.replay.subscribe({ limit: 3, lastEventId: '1' }, { onData, onComplete, onError });
      });
      expect(events).toStrictEqual([
        { id: '2', data: user(2) },
        { id: '3', data: user(3) },
      ]);
    });

    test('an unknown position is EVENTS_LOST', async () => {
      const events = connect(link).chat.messages.subscribe({ room: randomUUID(), lastEventId: 'nowhere' });
      await expect(collect(events)).rejects.toMatchObject({
        data: { code: 'PRECONDITION_FAILED', appCode: 'EVENTS_LOST' },
      });
    });

    test('connectionParams sign in, until the token expires', async () => {
      const ticks = (token: string) => connect(link, { token }).ticks.private.subscribe();
      expect(await collect(ticks('user-token'), 1)).toEqual([{ n: 1 }]);
      await expect(collect(ticks('short-token'))).rejects.toMatchObject({ data: { code: 'UNAUTHORIZED' } });
    });

    test('unsubscribing ends the handler', async () => {
      const running = async () => (await plainClient('httpLink').debug.stats.query()).running;
      await expect.poll(running).toBe(0);
      const subscription = connect(link).ticks.forever.subscribe({ everyMs: 60_000 }, { onData() {} });
      await expect.poll(running).toBe(1);
      subscription.unsubscribe();
      await expect.poll(running).toBe(0);
    });
  });
});

test('superjson: a bigint is an integer, a Set an array and a Map an object', async () => {
  const input = { n: 7n, set: new Set([1n]), map: new Map([[1, { 'a.b': undefined, at: new Date(0) }]]) };
  expect(await superJSONClient('httpLink').echo.query(input as never)).toStrictEqual({
    n: 7,
    set: [1],
    map: { 1: { at: '1970-01-01T00:00:00.000Z' } },
  });
});

test('seven calls in one batch count seven times against a rate limit', async () => {
  let requests = 0;
  const headers = () => ({ 'x-test-key': `batch ${++requests}` });
  const api = createTRPCClient<AppRouter>({ links: [httpBatchLink({ url: `${server.url}/trpc`, headers })] });
  const calls = Array.from({ length: 7 }, () =>
    api.limited.byKey.query().then(
      ({ status }) => status,
      (error) => error.data.code,
    ),
  );
  expect((await Promise.all(calls)).sort()).toEqual([
    ...Array(2).fill('TOO_MANY_REQUESTS'),
    ...Array(5).fill('ok'),
  ]);
  expect(requests).toBe(1);
});

test('subscriptions outlast a restart of the server', async () => {
  let own = await startServer();
  onTestFinished(() => own.stop());
  const seen: string[] = [];
  for (const link of ['httpSubscriptionLink', 'wsLink'] as const) {
    const subscription = plainClient(link, { at: own }).ticks.forever.subscribe(
      { everyMs: 60_000 },
      {
        onData: () => seen.push(link),
        onError: (error) => seen.push(error.message),
        onComplete: () => seen.push('complete'),
      },
    );
    onTestFinished(() => subscription.unsubscribe());
  }
  await expect.poll(() => seen.length).toBe(2);
  seen.length = 0;
  await own.stop();
  own = await startServer({ port: own.port });
  await expect.poll(() => seen.toSorted()).toEqual(['httpSubscriptionLink', 'wsLink']);
});
