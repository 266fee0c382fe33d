import { useInfiniteQuery } from '@tanstack/react-query';
import { useState } from 'react';
import type { Entry } from './generated/index.js';
import { infiniteQueryOptions, queryKey, useSubscription } from './generated/react.js';
import { cache, rpc } from './rpc.js';

/** The feed, newest first: pages of the past, and every entry since the first page was read. */
export function useFeed() {
  const pages = useInfiniteQuery(
    infiniteQueryOptions(
      rpc.activity.list,
      {},
      {
        getNextPageParam: (page) => page.next,
        staleTime: Number.POSITIVE_INFINITY,
        refetchInterval: ({ state }) => (state.error ? 3000 : false), // until the server is back
      },
    ),
  );
  const newest = pages.data?.pages[0];
  const [live, setLive] = useState<Entry[]>([]);

  function reload() {
    setLive([]);
    void cache.resetQueries({ queryKey: queryKey(rpc.activity.list) });
  }

  // The client keeps its position from here on, and resumes from it on any instance.
  const watch = useSubscription(rpc.activity.watch, undefined, {
    enabled: newest !== undefined,
    lastEventId: newest?.position,
    onData: (entry) => setLive((entries) => [...entries, entry]),
    onReset: reload, // it was away for longer than the server keeps events
  });

  // An entry made while the first page was being read is in both. Instances may publish out of order.
  const fresh = live.filter(({ id }) => id > (newest?.entries[0]?.id ?? 0)).sort((a, b) => b.id - a.id);
  const entries = pages.data && [...fresh, ...pages.data.pages.flatMap((page) => page.entries)];
  const { hasNextPage, isFetchingNextPage, fetchNextPage } = pages;
  return {
    entries,
    error: pages.error ?? watch.error,
    reload() {
      reload();
      watch.restart();
    },
    hasNextPage,
    isFetchingNextPage,
    fetchNextPage,
  };
}
