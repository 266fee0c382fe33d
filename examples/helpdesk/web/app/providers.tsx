'use client';

import { QueryClient, QueryClientProvider } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { createClient } from '@/generated';
import { RPCProvider } from '@/generated/react';

/** Gives each page load a client and a cache of its own. Signing in or out loads a page, so both start empty. */
export function Providers({ children }: { children: ReactNode }) {
  const [outdated, setOutdated] = useState(false);
  // By default a mutation made offline would wait unseen. This makes it fail.
  const [cache] = useState(
    () => new QueryClient({ defaultOptions: { mutations: { networkMode: 'always' } } }),
  );
  const [rpc] = useState(() =>
    createClient({
      httpEndpoint: '/api/rpc',
      timeoutMs: 15_000,
      reconnect: { maxAttempts: Number.POSITIVE_INFINITY },
      onOutdated: () => setOutdated(true),
      onError(error) {
        if (error.code === 'UNAUTHORIZED') location.assign('/sign-in');
      },
    }),
  );
  return (
    <QueryClientProvider client={cache}>
      <RPCProvider client={rpc}>
        {outdated && <p className="problem">The help desk has been updated. Reload this page.</p>}
        {children}
      </RPCProvider>
    </QueryClientProvider>
  );
}
