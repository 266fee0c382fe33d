// Dates, patches and Vue, with the client and server of the program in ./dated.
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { dehydrate, hydrate, InfiniteQueryObserver, QueryClient, QueryObserver } from '@tanstack/query-core';
import * as vueQuery from '@tanstack/vue-query';
import { afterAll, beforeAll, describe, expect, expectTypeOf, onTestFinished, test, vi } from 'vitest';
import { effectScope } from 'vue';
import { WebSocket } from 'ws';
import type { ClientOptions, Entry, Json } from '#generated/dated/index.ts';
import { startServer, type TestServer } from '../../../../internal/test/testkit/server.ts';

let server: TestServer;
let dir: string;
let client: typeof import('#generated/dated/index.ts');
let query: typeof import('#generated/dated/query.ts');

beforeAll(async () => {
  const run = promisify(execFile);
  dir = await mkdtemp(path.join(tmpdir(), 'treerpc-'));
  const executable = path.join(dir, 'dated');
  const generated = path.resolve('.generated/dated');
  await run('go', ['build', '-o', executable, path.join(import.meta.dirname, 'dated')]);
  await run(executable, ['-generate', generated]);
  server = await startServer({ executable });
  client = await import(/* @vite-ignore */ path.join(generated, 'index.ts'));
  query = await import(/* @vite-ignore */ path.join(generated, 'query.ts'));
}, 180_000);

afterAll(() => Promise.all([server.stop(), rm(dir, { recursive: true })]));

const connect = (options: Partial<ClientOptions> = {}) =>
  client.createClient({ httpEndpoint: server.url, WebSocket, ...options });

/** Returns a client, and the type of each message that its socket has got. */
function connectWatched() {
  const types: string[] = [];
  class Watched extends WebSocket {
    constructor(url: string) {
      super(url);
      this.on('message', (text) => types.push(JSON.parse(`${text}`).type));
    }
  }
  return { rpc: connect({ WebSocket: Watched }), types };
}

const day = (n: number) => new Date(Date.UTC(2026, 0, n, 3, 4, 5, 678));

describe('dates', () => {
  const lookalike = day(9).toISOString();
  const entry: Entry = {
    at: day(1),
    text: lookalike,
    due: day(2),
    byName: { ['__proto__']: day(3), constructor: day(4) },
    change: { type: 'moved', to: day(5) },
    replies: [{ at: day(6), text: '', due: null, change: { type: 'renamed', to: lookalike } }],
  };

  test('go both ways, in pointers, maps, unions and recursive types', async () => {
    const rpc = connect();
    expect(await rpc.entries.set.mutate([entry])).toEqual([entry]);
    const [got] = await rpc.entries.get.query();
    expect(got).toEqual(entry);
    expectTypeOf(got?.due).toEqualTypeOf<Date | null | undefined>();
  });

  test('are refused if they are invalid, and not sent as null', async () => {
    const rpc = connect();
    await rpc.entries.set.mutate([entry]);
    await expect(rpc.entries.set.mutate([{ ...entry, due: new Date('') }])).rejects.toMatchObject({
      code: 'CLIENT_ERROR',
      message: 'Could not make the request: due is an invalid date',
    });
    expect(await rpc.entries.get.query()).toEqual([entry]);
  });

  test('arrive in streams, loops and the details of errors', async () => {
    const onError = vi.fn((error) => error.details.to);
    const rpc = connect({ onError });
    const values = [];
    for await (const value of rpc.repeat.stream(day(1))) values.push(value);
    expect(values).toEqual([day(1)]);

    await rpc.entries.set.mutate([entry]);
    const loop = rpc.entries.live.subscribe();
    expect((await loop.next()).value).toEqual([entry]);
    await loop.return?.();

    await expect(rpc.refuse.mutate(day(7))).rejects.toMatchObject({ details: { to: day(7) } });
    expect(onError).toHaveReturnedWith(day(7));
  });

  test('survive patches, which leave the other rows as they were', async () => {
    const { rpc, types } = connectWatched();
    const rows = Array.from({ length: 50 }, (_, n) => ({ at: day(n), text: `Row ${n}`, due: null }));
    await rpc.entries.set.mutate(rows);
    const seen: Entry[][] = [];
    onTestFinished(rpc.entries.live.subscribe({ onData: (entries) => seen.push(entries) }));
    await expect.poll(() => seen.length).toBe(1);

    await rpc.entries.set.mutate([entry, ...rows]);
    await expect.poll(() => seen).toEqual([rows, [entry, ...rows]]);
    expect(types.at(-1)).toBe('patch');
    expect(seen[1]?.[8]).toBe(seen[0]?.[7]);
  });

  test('tell query keys apart, and come back after hydration from JSON', async () => {
    const rpc = connect();
    const options = (n: number) => query.queryOptions(rpc.page, { since: day(n) });
    const pages = query.infiniteQueryOptions(rpc.page, { since: day(3) }, { getNextPageParam: () => 'next' });
    const onServer = new QueryClient();
    await Promise.all([1, 2].map((n) => onServer.fetchQuery(options(n))));
    await onServer.fetchInfiniteQuery(pages);

    const cache = new QueryClient();
    hydrate(cache, JSON.parse(JSON.stringify(dehydrate(onServer))));
    expect(cache.getQueriesData({ queryKey: query.queryKey(rpc.page, { since: day(2) }) })).toHaveLength(1);
    const one = new QueryObserver(cache, options(1));
    expect(one.getCurrentResult().data?.at).toEqual(day(1));
    const selected = query.queryOptions(rpc.page, { since: day(2) }, { select: ({ at }) => at.getUTCDate() });
    expect(new QueryObserver(cache, selected).getCurrentResult().data).toBe(2);

    const many = new InfiniteQueryObserver(cache, pages);
    expect(many.getCurrentResult().data?.pages[0]?.at).toEqual(day(3));
    expect(await many.refetch()).toMatchObject({ error: null, data: { pages: [{ at: day(3) }] } });

    const first = (await one.refetch()).data;
    expect((await one.refetch()).data).toBe(first);
  });
});

describe('patches', () => {
  const names = ['id', 'rows', '', 'a/b', 'm~n', '~1', '0', '-', 'length', '__proto__', 'constructor', 'é😀'];

  /** Returns ways to make and change documents, the same for the same seed. */
  function randomness(seed: number) {
    let state = seed;
    function below(n: number) {
      state = (state * 48271) % 2147483647;
      return state % n;
    }
    const name = () => names[below(names.length)] as string;

    function value(depth: number): Json {
      const some = () => Array.from({ length: below(5) }, () => value(depth - 1));
      const kind = below(depth > 0 ? 7 : 4);
      if (kind < 4) return [null, below(2) === 0, below(100), `text ${below(100)}`][kind] as Json;
      return kind === 4 ? some() : Object.fromEntries(some().map((member) => [name(), member]));
    }

    function edit(document: Json): Json {
      if (typeof document !== 'object' || !document) return value(2);
      const entries = Object.entries(document);
      const at = below(entries.length || 1);
      const chosen = entries[at];
      const kind = below(7);
      if (!chosen || kind === 0) entries.splice(at, 0, [name(), value(2)]);
      else if (kind === 1) entries.splice(at, 1);
      else if (kind === 2) entries.splice(below(entries.length), 0, ...entries.splice(at, 1));
      else chosen[1] = edit(chosen[1]);
      return Array.isArray(document) ? entries.map(([, member]) => member) : Object.fromEntries(entries);
    }
    return { below, value, edit };
  }

  /** Returns a document's JSON with its members sorted, so that `__proto__` and `constructor` compare as data. */
  const canonical = (document: unknown) =>
    JSON.stringify(document, (_, value) =>
      typeof value === 'object' && value && !Array.isArray(value)
        ? ['object', Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))]
        : value,
    );

  test.each([1, 2, 3])('give the query’s result after random edits, with seed %i', async (seed) => {
    const { rpc, types } = connectWatched();
    const random = randomness(seed * 7919);
    let rows: Json = Array.from({ length: 60 }, (_, id) => ({ id, value: random.value(3) }));
    await rpc.document.set.mutate({ step: -1, rows });
    const live = rpc.document.live.subscribe();
    await live.next();

    const delivered: [Json, string][] = [];
    for (let step = 0; step < 60; step++) {
      for (let edits = random.below(4); edits >= 0; edits--) rows = random.edit(rows);
      await rpc.document.set.mutate({ step, rows });
      const { value } = await live.next();
      const result = canonical(await rpc.document.get.query());
      expect(canonical(value)).toBe(result);
      delivered.push([value, result]);
    }
    await live.return?.();

    for (const [value, result] of delivered) expect(canonical(value)).toBe(result);
    expect(types.filter((type) => type === 'patch').length).toBeGreaterThan(50);
    expect(types.filter((type) => type === 'started')).toHaveLength(1);
    expect(Object.keys(Object.prototype)).toEqual([]);
  });
});

test('query.ts works with Vue Query', async () => {
  const rpc = connect();
  await rpc.entries.set.mutate([]);
  const cache = new vueQuery.QueryClient();
  const scope = effectScope();
  onTestFinished(() => scope.stop());
  const { list, set, pages } =
    scope.run(() => ({
      list: vueQuery.useQuery(query.queryOptions(rpc.entries.get), cache),
      set: vueQuery.useMutation(
        query.mutationOptions(rpc.entries.set, { onSuccess: () => query.invalidate(cache, rpc.entries) }),
        cache,
      ),
      pages: vueQuery.useInfiniteQuery(
        query.infiniteQueryOptions(rpc.page, { since: day(1) }, { getNextPageParam: () => 'next' }),
        cache,
      ),
    })) ?? expect.unreachable();

  expect((await list.suspense()).data).toEqual([]);
  await set.mutateAsync([{ at: day(1), text: 'One', due: null }]);
  expect((await cache.fetchQuery(query.queryOptions(rpc.entries.get)))[0]?.text).toBe('One');
  expect((await list.refetch()).data?.[0]?.at).toEqual(day(1));
  expectTypeOf(list.data.value?.[0]?.at).toEqualTypeOf<Date | undefined>();
  await query.forgetUser(cache, rpc);
  await pages.suspense();
  expect((await pages.fetchNextPage()).data?.pages.map(({ text }) => text)).toEqual(['', 'next']);
});
