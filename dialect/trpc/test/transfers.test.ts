// Files, streamed answers, unions and shutdown, through an early and the latest stock client.
import { createHash, randomUUID } from 'node:crypto';
import * as latest from '@trpc/client';
import superjson from 'superjson';
import * as early from 'trpc-client-early';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import type { AppRouter } from '#generated/typescript/trpc.ts';
import { startServer, type TestServer } from '../../../internal/test/testkit/server.ts';

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.stop());

const versions = [
  { version: 'the latest', trpc: latest },
  { version: '11.0.0', trpc: early as unknown as typeof latest },
];
const formats = [
  { format: 'plain JSON', mount: '/trpc', options: {} },
  // No value in these tests is a time, so the plain router's types are true of this mount too.
  { format: 'superjson', mount: '/trpc-superjson', options: { transformer: superjson } as object },
];

describe.each(versions)('$version', ({ trpc }) => {
  describe.each(formats)('$format', ({ mount, options }) => {
    const connect = (link: 'httpLink' | 'httpBatchLink' | 'httpBatchStreamLink') =>
      trpc.createTRPCClient<AppRouter>({
        links: [trpc[link]<AppRouter>({ url: server.url + mount, ...options })],
      });

    test('FormData reaches a mutation with files', async () => {
      const form = new FormData();
      form.set('note', 'Hello');
      form.append('files', new File(['one'], 'résumé.txt', { type: 'text/plain' }));
      const sha256 = createHash('sha256').update('one').digest('hex');
      expect(await connect('httpLink').files.upload.mutate(form)).toEqual({
        note: 'Hello',
        files: [{ name: 'résumé.txt', contentType: 'text/plain', size: 3, sha256 }],
      });
    });

    test("a file's fault has its path", async () => {
      const form = new FormData();
      form.set('image', new File(['<html>'], 'a.png', { type: 'image/png' }));
      await expect(connect('httpLink').files.avatar.mutate(form)).rejects.toMatchObject({
        data: { appCode: 'VALIDATION_ERROR', details: [{ path: ['image'] }] },
      });
    });

    test('a union goes both ways', async () => {
      const input = { payment: { type: 'card', last4: '4242' } } as const;
      expect(await connect('httpBatchLink').payments.echo.mutate(input)).toEqual(input);
    });

    test('streaming mutations are async iterables, also beside other calls of a batch', async () => {
      const api = connect('httpBatchStreamLink');
      const [two, patched, none] = await Promise.all([
        api.answers.ask.mutate({ n: 2, everyMs: 5 }),
        api.users.patch.mutate({}),
        api.answers.ask.mutate({ n: 0 }),
      ]);
      const seen = [];
      for await (const tick of none) seen.push(tick);
      for await (const tick of two) seen.push(tick);
      expect(seen).toEqual([{ n: 1 }, { n: 2 }]);
      expect(patched.nickname).toBe('absent');
    });

    test('an error rejects the call before the first value, and the loop after it', async () => {
      const api = connect('httpBatchStreamLink');
      const conflict = { data: { code: 'CONFLICT', path: 'answers.ask' } };
      await expect(api.answers.ask.mutate({ n: 0, fail: 'CONFLICT' })).rejects.toMatchObject(conflict);

      const seen: unknown[] = [];
      const loop = async () => {
        for await (const tick of await api.answers.ask.mutate({ n: 1, fail: 'CONFLICT' })) seen.push(tick);
      };
      await expect(loop()).rejects.toMatchObject(conflict);
      expect(seen).toEqual([{ n: 1 }]);
    });

    test('an abort ends the handler', async () => {
      const running = async () => (await connect('httpLink').debug.stats.query()).running;
      const abort = new AbortController();
      const ticks = await connect('httpBatchStreamLink').answers.ask.mutate(
        { n: 1000, everyMs: 200 },
        { signal: abort.signal },
      );
      expect((await ticks[Symbol.asyncIterator]().next()).value).toEqual({ n: 1 });
      expect(await running()).toBe(1);
      abort.abort();
      await expect.poll(running).toBe(0);
    });
  });

  test('a stream that is cut is an error, never an end', async () => {
    const own = await startServer();
    onTestFinished(() => own.stop());
    const api = trpc.createTRPCClient<AppRouter>({
      links: [trpc.httpBatchStreamLink({ url: `${own.url}/trpc` })],
    });
    const loop = async () => {
      for await (const _ of await api.answers.ask.mutate({ n: 1000, everyMs: 200 }))
        await own.stop('SIGKILL');
    };
    await expect(loop()).rejects.toThrow();
  });

  test('a mutation on a socket outlasts the start of a shutdown', async () => {
    const own = await startServer();
    onTestFinished(() => own.stop());
    const client = trpc.createWSClient({
      url: `${own.wsUrl}/trpc`,
      WebSocket: WebSocket as unknown as typeof globalThis.WebSocket,
    });
    onTestFinished(() => client.close());
    const api = trpc.createTRPCClient<AppRouter>({ links: [trpc.wsLink({ client })] });

    const added = api.counter.add.mutate({ key: randomUUID(), by: 1, delayMs: 1500 });
    // A socket's calls start in order, so after two later ones have come back, the mutation is running.
    await api.health.query();
    await api.health.query();
    const stopped = own.stop();
    expect(await added).toEqual({ value: 1 });
    await stopped;
  });
});

test('superjson reads the dates below a long path, which is said once', () => {
  // TestALongPathIsSaidOnce holds the server to this form.
  const key = 'k'.repeat(200);
  const json = { [key]: ['1970-01-01T00:00:00Z'] };
  const reply = JSON.stringify({ json, meta: { values: { [key]: { 0: ['Date'] } }, v: 1 } });
  expect(superjson.parse(reply)).toStrictEqual({ [key]: [new Date(0)] });
});
