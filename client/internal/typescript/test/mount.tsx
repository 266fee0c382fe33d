import { QueryClient, QueryClientProvider } from '@tanstack/react-query';
import { renderHook, waitFor } from '@testing-library/react';
import type { ReactNode } from 'react';
import { expect } from 'vitest';
import { clientOf } from './fakes.js';

export const until = (check: () => void) => waitFor(check, { timeout: 20_000, interval: 5 });

/** Mounts a hook under StrictMode, and logs the props and result of each render. */
export function mount<Result>(hook: (prop: string) => Result, cache = new QueryClient()) {
  const renders: [string, Result][] = [];
  const wrapper = ({ children }: { children: ReactNode }) => (
    <QueryClientProvider client={cache}>{children}</QueryClientProvider>
  );
  const logged = (prop: string) => {
    const result = hook(prop);
    renders.push([prop, result]);
    return result;
  };
  return { ...renderHook(logged, { wrapper, initialProps: 'A', reactStrictMode: true }), renders, cache };
}

/** A client whose requests wait until the test answers them. */
export function slowClient() {
  const requests: { url: string; signal: RequestInit['signal']; answer(body: string): void }[] = [];
  const rpc = clientOf({
    httpEndpoint: '/rpc',
    fetch: (url, { signal }) =>
      new Promise((resolve, reject) => {
        if (signal?.aborted) return reject(signal.reason);
        signal?.addEventListener('abort', () => reject(signal.reason));
        requests.push({
          url: decodeURIComponent(url),
          signal,
          answer: (body) => resolve(new Response(body)),
        });
      }),
  });
  async function request(n: number) {
    await until(() => expect(requests.length).toBeGreaterThan(n));
    return requests[n] ?? expect.unreachable();
  }
  return { rpc, request, requests };
}
