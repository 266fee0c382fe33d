import { cookies } from 'next/headers';
import { notFound, redirect } from 'next/navigation';
import { createClient, RPCClientError } from '@/generated';

/** The client of server components. Each call carries the cookies of the request that is being rendered. */
export const rpc = createClient({
  httpEndpoint: process.env.API_URL ?? 'http://127.0.0.1:8080/api/rpc',
  headers: async () => ({ Cookie: (await cookies()).toString() }),
  batch: true,
});

/** Waits for a call, and turns the failures that have a page of their own into that page. */
export async function load<T>(call: Promise<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    const code = error instanceof RPCClientError ? error.code : undefined;
    if (code === 'UNAUTHORIZED') redirect('/sign-in');
    if (code === 'NOT_FOUND' || code === 'VALIDATION_ERROR') notFound();
    throw error;
  }
}
