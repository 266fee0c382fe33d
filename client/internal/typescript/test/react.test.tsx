// @vitest-environment happy-dom
import {
  QueryClient,
  QueryClientProvider,
  skipToken,
  useInfiniteQuery,
  useMutation,
  useQuery,
} from '@tanstack/react-query';
import { act, cleanup } from '@testing-library/react';
import { renderToString } from 'react-dom/server';
import { afterEach, describe, expect, expectTypeOf, test, vi } from 'vitest';
import { afterSigningInOrOut } from '../../guide/recipes.ts';
import {
  infiniteQueryOptions,
  invalidate,
  mutationOptions,
  queryKey,
  queryOptions,
  useConnectionState,
  useLiveQuery,
  useSubscription,
} from '../react.js';
import { type Api, clientOf, ok, refusal, socketClient } from './fakes.js';
import { mount, slowClient, until } from './mount.js';

afterEach(cleanup);

function Page({ rpc }: { rpc: Api }) {
  const { data } = useQuery(queryOptions(rpc.health));
  return [data, useLiveQuery(rpc.clock).status, useConnectionState(rpc)].join();
}

describe('useSubscription', () => {
  test('has one subscription while mounted and none after', async () => {
    const { rpc, newest } = socketClient();
    const onData = vi.fn();
    const { result, unmount } = mount(() => ({
      ...useSubscription(rpc.clock, undefined, { onData }),
      connection: useConnectionState(rpc),
    }));
    expect(result.current).toMatchObject({ status: 'connecting', connection: 'connecting' });
    await act(async () => newest().accept());
    act(() => newest().say('started'));
    act(() => newest().say('data', { data: 'noon' }));
    expect(result.current).toMatchObject({ data: 'noon', status: 'active', connection: 'open' });
    expect([onData.mock.calls, newest().running.length]).toEqual([[['noon']], 1]);
    unmount();
    expect(newest().running).toEqual([]);
  });

  test('keeps its subscription across renders, and gives a whole burst to the newest callback', async () => {
    const { rpc, newest } = socketClient();
    const heard: string[] = [];
    const { rerender, result } = mount((n) =>
      useSubscription(rpc.room, { name: 'a' }, { onData: (data) => heard.push(`${n}:${data}`) }),
    );
    await act(async () => newest().accept());
    for (let n = 1; n <= 20; n++) await act(async () => rerender(`${n}`));
    const burst = Array.from({ length: 100 }, (_, i) => `${i}`);
    act(() => {
      for (const data of burst) newest().say('data', { data });
    });
    expect(heard).toEqual(burst.map((data) => `20:${data}`));
    expect([result.current.data, newest().subscribes.length]).toEqual(['99', 1]);
  });

  test.each([useSubscription, useLiveQuery])("$name never shows A's data or position for B", async (hook) => {
    const { rpc, newest } = socketClient();
    const { rerender, renders, result } = mount((name) => hook(rpc.room, { name }));
    await act(async () => newest().accept());
    act(() => newest().say('data', { data: 'from A', eventId: 'a1' }));
    await until(() => expect(result.current.data).toBe('from A'));
    await act(async () => rerender('B'));
    expect(new Set(renders.filter(([name]) => name === 'B').map(([, { data }]) => data))).toEqual(
      new Set([undefined]),
    );
    expect(newest().running).toMatchObject([{ input: { name: 'B' }, lastEventId: null }]);
  });

  test('waits while switched off, reports its end, and restarts', async () => {
    const { rpc, sockets, newest } = socketClient();
    const { rerender, result } = mount((name) =>
      useSubscription(rpc.room, name === 'A' ? skipToken : { name }, { enabled: name !== 'B' }),
    );
    rerender('B');
    expect([result.current.status, sockets]).toEqual(['idle', []]);
    rerender('C');
    await act(async () => newest().accept());
    act(() => newest().refuse('FORBIDDEN'));
    expect(result.current).toMatchObject({ status: 'error', error: { code: 'FORBIDDEN' } });
    await act(async () => result.current.restart());
    act(() => newest().say('complete'));
    expect(result.current).toMatchObject({ status: 'complete', error: undefined });
  });
});

test('useLiveQuery keeps its result in the cache, and asks again when that is reset', async () => {
  const { rpc, newest } = socketClient();
  const { result, cache } = mount(() => useLiveQuery(rpc.room, { name: 'a' }));
  await act(async () => newest().accept());
  act(() => newest().say('data', { data: 'one' }));
  await until(() => expect(result.current.data).toBe('one'));
  expect(cache.getQueryData(queryKey(rpc.room, { name: 'a' }))).toBe('one');

  await act(() => cache.resetQueries());
  await until(() => expect(newest().subscribes).toHaveLength(2));
  expect([result.current.data, newest().running.length]).toEqual([undefined, 1]);
  act(() => newest().say('data', { data: 'two' }));
  await until(() => expect(result.current.data).toBe('two'));
});

describe('queries', () => {
  test('a slow one ends with data and never shows an error', async () => {
    const { rpc, request } = slowClient();
    const { result, renders } = mount((id) => ({ ...useQuery(queryOptions(rpc.users.get, { id })) }));
    (await request(0)).answer(ok({ name: 'Ada' }));
    await until(() => expect(result.current.data).toEqual({ name: 'Ada' }));
    expect(renders.filter(([, { error }]) => error)).toEqual([]);
  });

  test('unmounting aborts one without an error', async () => {
    const { rpc, request } = slowClient();
    const { unmount, cache } = mount(() => useQuery(queryOptions(rpc.health)));
    const { signal } = await request(0);
    unmount();
    await until(() => expect(cache.getQueryState(queryKey(rpc.health))?.fetchStatus).toBe('idle'));
    expect([signal?.aborted, cache.getQueryState(queryKey(rpc.health))?.error]).toEqual([true, null]);
  });

  test("A's late answer is not shown for B", async () => {
    const { rpc, request } = slowClient();
    const { rerender, renders, result } = mount(
      (id) => useQuery(queryOptions(rpc.users.get, { id }, { select: (user) => user.name })).data,
    );
    const a = await request(0);
    rerender('B');
    (await request(1)).answer(ok({ name: 'B' }));
    await until(() => expect(result.current).toBe('B'));
    await act(async () => a.answer(ok({ name: 'A' })));
    expectTypeOf(result.current).toEqualTypeOf<string | undefined>();
    expect(renders).not.toContainEqual(['B', 'A']);
  });

  test('invalidate replaces a first fetch that began before the mutation', async () => {
    const { rpc, request } = slowClient();
    const cache = new QueryClient();
    const { result } = mount(
      () => ({
        user: useQuery(queryOptions(rpc.users.get, { id: '1' })).data,
        create: useMutation(
          mutationOptions(rpc.users.create, { onSuccess: () => invalidate(cache, rpc.users) }),
        ),
      }),
      cache,
    );
    const stale = await request(0);
    act(() => result.current.create.mutate({ name: 'after' }));
    (await request(1)).answer(ok(''));
    const fresh = await request(2);
    stale.answer(ok({ name: 'before' }));
    fresh.answer(ok({ name: 'after' }));
    await until(() =>
      expect(result.current).toMatchObject({ user: { name: 'after' }, create: { isSuccess: true } }),
    );
  });

  test("a mutation's error narrows by code", async () => {
    const { rpc, request } = slowClient();
    const { result } = mount(() => useMutation(mutationOptions(rpc.users.create)));
    act(() => result.current.mutate({ name: 'Ada' }));
    (await request(0)).answer(refusal('CONFLICT', { field: 'name' }));
    await until(() => expect(result.current.isError).toBe(true));
    const { error } = result.current;
    expect(error?.code === 'CONFLICT' && error.details?.field).toBe('name');
  });

  test('an infinite one passes the cursor along', async () => {
    const { rpc, request } = slowClient();
    const options = infiniteQueryOptions(
      rpc.users.page,
      { size: 1 },
      { getNextPageParam: (page) => page.next },
    );
    const { result } = mount(() => ({ ...useInfiniteQuery(options) }));
    (await request(0)).answer(ok({ names: ['a'], next: 'c2' }));
    await until(() => expect(result.current.hasNextPage).toBe(true));
    void result.current.fetchNextPage();
    (await request(1)).answer(ok({ names: ['b'], next: null }));
    await until(() => expect(result.current.data?.pages.flatMap((page) => page.names)).toEqual(['a', 'b']));
    expect([(await request(0)).url, (await request(1)).url]).toEqual([
      '/rpc?path=users.page&input={"size":1}',
      '/rpc?path=users.page&input={"size":1,"cursor":"c2"}',
    ]);
  });

  test('keys match by any prefix of the path, and by input', () => {
    const rpc = clientOf('/rpc');
    const other = clientOf({ httpEndpoint: '/other', keyPrefix: 'other' });
    const cache = new QueryClient();
    const pages = infiniteQueryOptions(rpc.users.page, { size: 1 }, { getNextPageParam: () => null });
    cache.setQueryData(pages.queryKey, { pages: [], pageParams: [] });
    cache.setQueryData(queryOptions(rpc.users.page, { size: 1 }).queryKey, { names: [], next: null });
    for (const id of ['1', '2'])
      cache.setQueryData(queryOptions(rpc.users.get, { id }).queryKey, { name: id });
    for (const { health } of [rpc, other]) cache.setQueryData(queryOptions(health).queryKey, 'ok');
    const keys = [
      queryKey(rpc),
      queryKey(rpc.users),
      queryKey(rpc.users.get),
      queryKey(rpc.users.get, { id: '1' }),
      queryKey(rpc.users.page, { size: 1 }),
    ];
    expect(keys.map((key) => cache.getQueriesData({ queryKey: key }).length)).toEqual([5, 4, 2, 1, 2]);
  });

  test("after signing out and resetting, nothing of A's is shown", async () => {
    const { rpc, request } = slowClient();
    const a = mount(() => useQuery(queryOptions(rpc.health)).data);
    (await request(0)).answer(ok('A'));
    await until(() => expect(a.result.current).toBe('A'));
    a.unmount();
    await afterSigningInOrOut(a.cache);

    const b = mount(() => useQuery(queryOptions(rpc.health)).data, a.cache);
    (await request(1)).answer(ok('B'));
    await until(() => expect(b.result.current).toBe('B'));
    expect(b.renders.map(([, name]) => name)).not.toContain('A');
  });

  test('two users rendered on one server share nothing, and open no socket', async () => {
    const pages = ['Ada', 'Bob'].map(async (name) => {
      const { rpc, sockets } = socketClient({ fetch: async () => new Response(ok(name)) });
      const cache = new QueryClient();
      await cache.prefetchQuery(queryOptions(rpc.health));
      return {
        html: renderToString(
          <QueryClientProvider client={cache}>
            <Page rpc={rpc} />
          </QueryClientProvider>,
        ),
        sockets,
      };
    });
    expect(await Promise.all(pages)).toEqual([
      { html: 'Ada,connecting,idle', sockets: [] },
      { html: 'Bob,connecting,idle', sockets: [] },
    ]);
  });
});
