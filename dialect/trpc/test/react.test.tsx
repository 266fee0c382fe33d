// @vitest-environment happy-dom
// @vitest-environment-options {"settings": {"fetch": {"disableSameOriginPolicy": true}}}
import { QueryClient, useInfiniteQuery, useMutation, useQuery } from '@tanstack/react-query';
import { act, cleanup, renderHook } from '@testing-library/react';
import { createTRPCClient, httpBatchLink, httpSubscriptionLink, splitLink } from '@trpc/client';
import { createTRPCOptionsProxy, type TRPCOptionsProxy, useSubscription } from '@trpc/tanstack-react-query';
import { EventSource } from 'eventsource';
import superjson from 'superjson';
import { afterAll, afterEach, beforeAll, expect, expectTypeOf, test } from 'vitest';
import type { AppRouter } from '#generated/trpc-superjson/trpc.ts';
import { startServer, type TestServer } from '../../../internal/test/testkit/server.ts';

const queryClient = new QueryClient({ defaultOptions: { queries: { retry: false } } });
let server: TestServer;
let trpc: TRPCOptionsProxy<AppRouter>;

beforeAll(async () => {
  server = await startServer();
  const options = { url: `${server.url}/trpc-superjson`, transformer: superjson };
  const client = createTRPCClient<AppRouter>({
    links: [
      splitLink({
        condition: (op) => op.type === 'subscription',
        true: httpSubscriptionLink({ ...options, EventSource }),
        false: httpBatchLink(options),
      }),
    ],
  });
  trpc = createTRPCOptionsProxy<AppRouter>({ client, queryClient });
});
afterEach(cleanup);
afterAll(() => server.stop());

test('a mutation invalidates a query', async () => {
  const onSuccess = () => queryClient.invalidateQueries(trpc.counter.get.queryFilter());
  const { result } = renderHook(() => ({
    value: useQuery(trpc.counter.get.queryOptions({ key: 'clicks' }), queryClient).data?.value,
    add: useMutation(trpc.counter.add.mutationOptions({ onSuccess }), queryClient).mutateAsync,
  }));
  await expect.poll(() => result.current.value).toBe(0);
  await act(() => result.current.add({ key: 'clicks', by: 2 }));
  await expect.poll(() => result.current.value).toBe(2);
});

test('an infinite query pages to the end, though it adds direction to the input', async () => {
  const options = trpc.users.page.infiniteQueryOptions(
    { limit: 600 },
    { getNextPageParam: (page) => page.next },
  );
  const { result } = renderHook(() => ({ ...useInfiniteQuery(options, queryClient) }));
  await expect.poll(() => result.current.hasNextPage).toBe(true);
  await act(() => result.current.fetchNextPage());
  await expect.poll(() => result.current.data?.pages.map((page) => page.users.length)).toEqual([600, 400]);
  expect(result.current.hasNextPage).toBe(false);
  expect(result.current.data?.pages[1]?.users[0]?.createdAt.getUTCFullYear()).toBe(2026);
});

test('appCode narrows the details of a declared error', async () => {
  const { result } = renderHook(() => ({ ...useMutation(trpc.users.create.mutationOptions(), queryClient) }));
  act(() => result.current.mutate({ name: 'Ada', email: 'taken@example.com', newsletter: true }));
  await expect.poll(() => result.current.isError).toBe(true);
  const data = result.current.error?.data;
  if (data?.appCode !== 'CONFLICT') throw new Error(`The code is ${data?.appCode}`);
  expectTypeOf(data.details).toEqualTypeOf<{ field: string } | undefined>();
  expect(data.details).toEqual({ field: 'email' });
});

test('useSubscription hears tracked events', async () => {
  const seen: [string, Date][] = [];
  const options = trpc.users.replay.subscriptionOptions(
    { limit: 2 },
    { onData: ({ id, data }) => void seen.push([id, data.createdAt]) },
  );
  renderHook(() => useSubscription(options));
  const joined = new Date('2026-01-02T03:04:05Z');
  await expect
    .poll(() => seen)
    .toEqual([
      ['1', joined],
      ['2', joined],
    ]);
});
