import { hashKey, type QueryClient, type QueryKey } from '@tanstack/query-core';
import type { InputOf, Procedure, Query } from '../runtime/procedures.js';
import { keyOf } from './keys.js';

// Past this many, a procedure's inputs are forgotten, which only makes the browser ask the server again.
const MAX_REFETCHED = 1000;

// For each procedure that has been invalidated, the inputs that have been fetched past the HTTP cache since.
// The browser may hold a reply for an input that the query cache has dropped, so that cache's marks aren't enough.
const refetched = new WeakMap<object, Set<string>>();

/** Makes the next fetch of each query under a client, branch or procedure go past the browser's cache. */
export function distrustHTTPCache(part: object): void {
  refetched.set(part, new Set());
  for (const child of Object.values(part)) {
    if (typeof child === 'object') distrustHTTPCache(child);
  }
}

/** Calls a query for TanStack, whose older versions have no `client` in the context. */
export async function fetchQuery(
  procedure: Query<unknown, unknown>,
  input: unknown,
  { signal, queryKey, client }: { signal: AbortSignal; queryKey: QueryKey; client?: QueryClient },
): Promise<unknown> {
  const inputs = refetched.get(procedure);
  const hash = inputs ? hashKey([input]) : '';
  const fresh = (inputs && !inputs.has(hash)) || client?.getQueryState(queryKey)?.isInvalidated;
  const result = await procedure.query(input, fresh ? { signal, fresh } : { signal });
  if (inputs?.size === MAX_REFETCHED) inputs.clear();
  inputs?.add(hash);
  return result;
}

// Vue's QueryClient is not quite assignable to the core's.
type Invalidator = Pick<QueryClient, 'cancelQueries' | 'invalidateQueries'>;

/**
 * Refetches the queries under a client, branch or procedure, and resolves when the active ones have.
 * Unlike `invalidateQueries` alone, it also restarts a first fetch, which may have begun before a mutation.
 */
export function invalidate<P extends Procedure>(
  cache: Invalidator,
  procedure: P,
  input: Partial<InputOf<P>>,
): Promise<void>;
export function invalidate(cache: Invalidator, part: object): Promise<void>;
export async function invalidate(cache: Invalidator, part: object, input?: unknown): Promise<void> {
  const filter = { queryKey: keyOf(part, input) };
  distrustHTTPCache(part);
  await cache.cancelQueries({ ...filter, type: 'active' });
  await cache.invalidateQueries(filter);
}
