import {
  type Mutation as CachedMutation,
  focusManager,
  onlineManager,
  type QueryClient,
} from '@tanstack/query-core';
import { connectionOf } from '../runtime/connection.js';
import { reasonOf } from '../runtime/signals.js';
import { distrustHTTPCache } from './invalidate.js';
import { forgetListeners } from './listeners.js';

/** Makes sure that a mutation which is paused, queued or waiting for a retry is never sent. */
function disarm(mutation: CachedMutation): void {
  // A rollback in onError would put the last user's data back into the cache.
  const { onError: _, ...options } = mutation.options;
  mutation.setOptions({ ...options, mutationFn: () => Promise.reject(reasonOf(undefined)) });
  // TanStack can't cancel a mutation, and each render of its hook would restore the options.
  mutation.setOptions = () => {};
}

/** Lets a disarmed mutation fail as soon as TanStack allows, so that no hook waits for it for ever. */
function finish(mutation: CachedMutation): void {
  const resume = () => mutation.continue().catch(() => {});
  const stops = [onlineManager.subscribe(resume), focusManager.subscribe(resume)];
  void resume().then(() => {
    for (const stop of stops) stop();
  });
}

type Forgetful = Pick<QueryClient, 'getMutationCache' | 'cancelQueries' | 'resetQueries'>;

/**
 * Drops all that was the last user's: cached results, mutations that wait, calls and retries, and the socket.
 * Call it after signing in or out. It resolves when the queries on the page have been fetched again.
 */
export function forgetUser(cache: Forgetful, client: object): Promise<void> {
  const mutations = cache.getMutationCache();
  const pending = mutations.findAll({ status: 'pending' });
  pending.forEach(disarm);
  mutations.clear();
  pending.forEach(finish);

  const connection = connectionOf(client);
  void cache.cancelQueries();
  connection.reset();
  distrustHTTPCache(client);
  forgetListeners.forEach((listener) => void listener(connection));
  return cache.resetQueries();
}
