import { dehydrate, HydrationBoundary, QueryClient } from '@tanstack/react-query';
import { queryKey, queryOptions } from '@/rpc/react';
import { rpc } from './server';
import { Todos } from './todos';

export default async function Page() {
  const cache = new QueryClient();
  const [todos] = await Promise.all([rpc.todos.list.query(), cache.fetchQuery(queryOptions(rpc.me))]);
  // The live query shows this until its socket has brought the first result.
  cache.setQueryData(queryKey(rpc.todos.live), todos);
  return (
    <HydrationBoundary state={dehydrate(cache)}>
      <Todos />
    </HydrationBoundary>
  );
}
