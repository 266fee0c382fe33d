// @vitest-environment happy-dom
// The mock client with every hook, and what the hooks tell a page of its user and its connection.
import { dehydrate, hydrate, onlineManager, QueryClient, useMutation, useQuery } from '@tanstack/react-query';
import { act, cleanup, renderHook } from '@testing-library/react';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { isErrorOf, RPCClientError } from '#generated/typescript/index.ts';
import * as generated from '#generated/typescript/react.ts';
import { createMockClient, mockError } from '#generated/typescript/testing.ts';
import {
  forgetUser,
  infiniteQueryOptions,
  invalidate,
  mutationOptions,
  queryKey,
  queryOptions,
  useConnection,
  useLiveQuery,
  useSubmit,
  useSubscription,
} from '../react.js';
import { clientOf, ok, socketClient } from './fakes.js';
import { mount, slowClient, until } from './mount.js';

afterEach(cleanup);

const untilLeft = (signal: AbortSignal) => new Promise((end) => signal.addEventListener('abort', end));

describe('the mock client', () => {
  test('answers by its handlers, and fails by name without one', async () => {
    const rpc = createMockClient({
      text: { echo: async ({ text }) => ({ text: text.toUpperCase() }) },
      // @ts-expect-error: a result has the router's type.
      health: () => ({ status: 1 }),
    });
    expect(await rpc.text.echo.query({ text: 'a' })).toEqual({ text: 'A' });
    await expect(rpc.users.get.query({ id: '1' })).rejects.toThrow('no handler for users.get');
    await expect(rpc.ticks.fail.subscribe().next()).rejects.toThrow('no handler for ticks.fail');
    expect(rpc.files.get.url({ name: 'a' })).toContain('files.get');
  });

  test('throws errors that pass for the procedure’s own', async () => {
    const taken = mockError('CONFLICT', { details: { field: 'email' }, status: 409 });
    const rpc = createMockClient({ users: { create: () => Promise.reject(taken) } });
    const error = await rpc.users.create.mutate({ name: '', email: '', newsletter: false }).catch((e) => e);
    expect(error).toBeInstanceOf(RPCClientError);
    expect(isErrorOf(rpc.users.create, error) && error).toMatchObject({
      status: 409,
      details: taken.details,
    });
    class Own extends RPCClientError {}
    expect([error instanceof Own, new Own('', error) instanceof Own]).toEqual([false, true]);
  });

  test('works with every hook, through the provider', async () => {
    const client = createMockClient({
      health: () => ({ status: 'ok' }),
      counter: { add: ({ by }) => ({ value: by }), live: () => [{ value: 1 }, { value: 2 }] },
      ticks: {
        async *fail() {
          yield { n: 1 };
          throw mockError('FORBIDDEN');
        },
      },
    });
    const provided = renderHook(generated.useRPC, {
      wrapper: ({ children }) => <generated.RPCProvider client={client}>{children}</generated.RPCProvider>,
    });
    const rpc = provided.result.current;
    const { result } = mount(() => ({
      health: useQuery(generated.queryOptions(rpc.health)).data,
      live: generated.useLiveQuery(rpc.counter.live, { key: 'a' }),
      ticks: generated.useSubscription(rpc.ticks.fail),
      connection: generated.useConnection(rpc),
      add: useMutation(generated.mutationOptions(rpc.counter.add)).mutateAsync,
      submit: generated.useSubmit(rpc.counter.add, (saved) => saved),
    }));
    await until(() =>
      expect(result.current).toMatchObject({
        health: { status: 'ok' },
        live: { data: { value: 2 }, status: 'complete' },
        ticks: { data: { n: 1 }, error: { code: 'FORBIDDEN', path: 'ticks.fail' } },
        connection: { state: 'open', online: true },
      }),
    );
    expect(await act(() => result.current.add({ key: 'a', by: 3 }))).toEqual({ value: 3 });
    expect(await result.current.submit({ key: 'a', by: 4 })).toEqual({ value: 4 });
    expect(() => renderHook(generated.useRPC)).toThrow('RPCProvider');
  });
});

describe('useStreamingMutation', () => {
  function asking() {
    const signals: AbortSignal[] = [];
    const rpc = createMockClient({
      answers: {
        async *ask({ n, fail, silenceMs }, { signal }) {
          signals.push(signal);
          for (let i = 1; i <= n; i++) yield { n: i };
          if (silenceMs) await untilLeft(signal);
          if (fail) throw mockError(fail);
        },
      },
    });
    const onComplete = vi.fn();
    const mounted = mount(() => generated.useStreamingMutation(rpc.answers.ask, { onComplete }));
    const shows = (status: string, count: number) =>
      until(() => {
        const { current } = mounted.result;
        expect([current.status, current.values.length]).toEqual([status, count]);
      });
    return { ...mounted, signals, onComplete, shows };
  }

  test('runs once for each start, and keeps the values after an end or an error', async () => {
    const { result, shows, signals, onComplete } = asking();
    await shows('idle', 0);
    act(() => void result.current.start({ n: 2 }));
    await shows('complete', 2);
    expect(onComplete.mock.calls).toEqual([[[{ n: 1 }, { n: 2 }]]]);
    act(() => void result.current.start({ n: 1, fail: 'CONFLICT' }));
    await shows('error', 1);
    expect([result.current.error?.code, signals.length]).toEqual(['CONFLICT', 2]);
    act(() => result.current.reset());
    await shows('idle', 0);
  });

  test('aborts on stop, on another start and on unmounting', async () => {
    const { result, shows, signals, unmount } = asking();
    for (const n of [1, 2]) {
      act(() => void result.current.start({ n, silenceMs: 1 }));
      await shows('streaming', n);
    }
    act(() => result.current.stop());
    await shows('stopped', 2);
    act(() => void result.current.start({ n: 3, silenceMs: 1 }));
    await shows('streaming', 3);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true, false]);
    unmount();
    expect(signals[2]?.aborted).toBe(true);
  });
});

describe('a live query', () => {
  type Rows = { id: number }[];

  async function live() {
    const { rpc, newest } = socketClient();
    const mounted = mount(() => ({ ...useLiveQuery(rpc.live), connection: useConnection(rpc) }));
    const socket = newest();
    await act(async () => socket.accept());
    await until(() => expect(socket.running).toHaveLength(1));
    const rows = () => mounted.result.current.data as Rows;
    async function say(type: string, members: object, ids: number[]) {
      act(() => socket.say(type, members));
      await until(() => expect(rows()).toEqual(ids.map((id) => ({ id }))));
      return rows();
    }
    act(() => socket.say('started'));
    const first = await say('data', { data: [{ id: 1 }, { id: 2 }] }, [1, 2]);
    return { ...mounted, rpc, socket, say, first };
  }

  test('keeps each row’s identity through a whole result and an insertion at the front', async () => {
    const { say, first } = await live();
    await say('data', { data: [{ id: 1 }, { id: 2 }, { id: 3 }] }, [1, 2, 3]);
    const last = await say('patch', { patch: [{ op: 'add', path: '/0', value: { id: 0 } }] }, [0, 1, 2, 3]);
    expect(last[1]).toBe(first[0]);
    expect(last[2]).toBe(first[1]);
  });

  test('doesn’t patch an optimistic edit', async () => {
    const { say, cache, rpc } = await live();
    act(() => void cache.setQueryData<Rows>(queryKey(rpc.live), (rows = []) => [{ id: 9 }, ...rows]));
    expect(await say('patch', { patch: [{ op: 'remove', path: '/0' }] }, [2])).toEqual([{ id: 2 }]);
  });

  test('stays active, and says that it is behind or offline', async () => {
    const { result, socket } = await live();
    onTestFinished(() => onlineManager.setOnline(true));
    act(() => socket.refuse('UNAVAILABLE'));
    const behind = { code: 'UNAVAILABLE' };
    expect(result.current).toMatchObject({ status: 'active', behind, connection: { state: 'open', behind } });
    act(() => void window.dispatchEvent(new Event('offline')));
    expect(result.current.connection).toMatchObject({ state: 'reconnecting', online: false });
  });
});

describe('forgetUser', () => {
  test('never sends the mutations that were queued, nor rolls them back', async () => {
    const { rpc, request, requests } = slowClient();
    const onError = vi.fn();
    const options = () => mutationOptions(rpc.users.create, { scope: { id: 'queue' }, onError });
    const { result, cache, rerender } = mount(() => useMutation(options()));
    const sent = Promise.allSettled(['a', 'b'].map((name) => result.current.mutateAsync({ name })));
    const first = await request(0);

    await act(() => forgetUser(cache, rpc));
    rerender('B');
    expect(await sent).toMatchObject(Array(2).fill({ reason: { name: 'AbortError' } }));
    expect([requests.length, first.signal?.aborted]).toEqual([1, true]);
    expect(onError).not.toHaveBeenCalled();
  });

  test('never sends the mutations that were paused offline', async () => {
    const { rpc, requests } = slowClient();
    const { result, cache } = mount(() => useMutation(mutationOptions(rpc.users.create)));
    onlineManager.setOnline(false);
    onTestFinished(() => onlineManager.setOnline(true));
    act(() => result.current.mutate({ name: 'a' }));
    await until(() => expect(result.current.isPaused).toBe(true));

    await act(() => forgetUser(cache, rpc));
    act(() => onlineManager.setOnline(true));
    await until(() => expect(result.current.status).toBe('error'));
    expect(requests).toEqual([]);
  });

  test('drops results, a subscription’s last value, the socket and a form’s lost call', async () => {
    let user = 'Ada';
    const keys = new Set<string | null>();
    const { rpc, newest, sockets } = socketClient({
      retry: { enabled: false },
      async fetch(_, { body, headers }) {
        if (!body) return new Response(ok(user));
        keys.add(new Headers(headers).get('idempotency-key'));
        throw new TypeError('lost');
      },
    });
    const { result, cache } = mount(() => ({
      name: useQuery(queryOptions(rpc.health)).data,
      time: useSubscription(rpc.clock).data,
      submit: useSubmit(rpc.users.pay, (saved) => saved),
    }));
    await act(async () => newest().accept());
    await until(() => expect(newest().running).toHaveLength(1));
    act(() => newest().say('data', { data: 'noon' }));
    await until(() => expect(result.current).toMatchObject({ name: 'Ada', time: 'noon' }));
    await expect(result.current.submit({ cents: 1 })).rejects.toThrow('unknown');

    user = 'Bob';
    await act(() => forgetUser(cache, rpc));
    await until(() => expect(result.current).toMatchObject({ name: 'Bob', time: undefined }));
    expect(sockets.map(({ closed }) => closed)).toEqual([true, false]);
    await expect(result.current.submit({ cents: 1 })).rejects.toThrow('unknown');
    expect(keys.size).toBe(2);
  });
});

test('invalidate sends each query past the HTTP cache once, even one that is no longer cached', async () => {
  const modes: unknown[] = [];
  const rpc = clientOf({
    httpEndpoint: '/rpc',
    async fetch(_, init) {
      modes.push(init.cache);
      return new Response(ok(''));
    },
  });
  const cache = new QueryClient();
  const fetchIt = () => cache.fetchQuery(queryOptions(rpc.cached));
  await fetchIt();
  cache.clear();
  await invalidate(cache, rpc);
  await fetchIt();
  await fetchIt();
  await cache.invalidateQueries();
  await fetchIt();
  expect(modes).toEqual([undefined, 'no-cache', undefined, 'no-cache']);
});

test('an infinite query that was hydrated from JSON refetches its first page without a cursor', async () => {
  const fetch = vi.fn(async (_: string) => new Response(ok({ names: [], next: null })));
  const rpc = clientOf({ httpEndpoint: '/rpc', fetch });
  const options = infiniteQueryOptions(rpc.users.page, { size: 1 }, { getNextPageParam: ({ next }) => next });
  const onServer = new QueryClient();
  await onServer.fetchInfiniteQuery(options);
  const cache = new QueryClient();
  hydrate(cache, JSON.parse(JSON.stringify(dehydrate(onServer))));
  await cache.fetchInfiniteQuery(options);
  expect(fetch.mock.calls.map(([url]) => decodeURIComponent(url))).toEqual(
    Array(2).fill('/rpc?path=users.page&input={"size":1}'),
  );
});
