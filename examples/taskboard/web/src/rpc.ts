import { QueryClient } from '@tanstack/react-query';
import { createClient, type Person, type RPCClient } from './generated/index.js';
import { forgetUser, queryKey } from './generated/react.js';

// By default a mutation made offline would wait unseen, and look saved. This makes it fail.
export const cache = new QueryClient({ defaultOptions: { mutations: { networkMode: 'always' } } });

export const rpc: RPCClient = createClient({
  httpEndpoint: '/api/rpc',
  // A board stays open all day, so it never gives up on its socket.
  reconnect: { maxAttempts: Number.POSITIVE_INFINITY, delayMs: 500, maxDelayMs: 10_000 },
  timeoutMs: 15_000,
  // The server refuses a call if the cookie has become another user's.
  headers: () => ({ 'X-Shown-User': shownUser()?.username ?? '' }),
  onError(error) {
    if (error.code === 'UNAUTHORIZED' && shownUser()) void forgetUser(cache, rpc);
  },
});

function shownUser(): Person | undefined {
  return cache.getQueryData<Person>(queryKey(rpc.session.me));
}

// The browser's windows share one session, so they tell each other when it changes.
const windows = new BroadcastChannel('session');
windows.onmessage = () => forgetUser(cache, rpc);

/** Drops all that was the last user's, in every window. Call it after signing in or out. */
export function switchUser() {
  windows.postMessage('changed');
  return forgetUser(cache, rpc);
}
