import { MutationCache, QueryCache, QueryClient } from '@tanstack/react-query';
import { connectionOf, createClient, RPCClientError } from './generated/index.js';
import { queryKey } from './generated/react.js';

// A board stays open all day, so it never gives up on its socket.
export const rpc = createClient({
  httpEndpoint: '/api/rpc',
  reconnect: { maxAttempts: Number.POSITIVE_INFINITY, delayMs: 500, maxDelayMs: 10_000 },
});

export const cache = new QueryClient({
  queryCache: new QueryCache({ onError: checkSession }),
  mutationCache: new MutationCache({ onError: checkSession }),
});

/** Forgets the last user, after signing in or out. A socket keeps the cookie that it opened with, so that goes too. */
export function switchUser() {
  connectionOf(rpc).reconnect();
  return cache.resetQueries();
}

/** Leads back to the sign-in page if an error means that the session has ended. */
export function checkSession(error: Error) {
  const refused = error instanceof RPCClientError && error.code === 'UNAUTHORIZED';
  if (refused && cache.getQueryData(queryKey(rpc.session.me))) void switchUser();
}
