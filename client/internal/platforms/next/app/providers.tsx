'use client';

import { QueryClient, QueryClientProvider } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { createClient } from '@/rpc';
import { RPCProvider } from '@/rpc/react';

export function Providers({ children }: { children: ReactNode }) {
  // This runs on the server too, where a cache in a module's variable would be shared by all users.
  const [cache] = useState(
    () =>
      new QueryClient({
        defaultOptions: { queries: { staleTime: 30_000 }, mutations: { networkMode: 'always' } },
      }),
  );
  const [rpc] = useState(() =>
    createClient({ httpEndpoint: '/api/rpc', wsEndpoint: process.env.NEXT_PUBLIC_SOCKET_URL }),
  );
  return (
    <QueryClientProvider client={cache}>
      <RPCProvider client={rpc}>{children}</RPCProvider>
    </QueryClientProvider>
  );
}
