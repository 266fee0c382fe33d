import { type QueryKey, skipToken } from '@tanstack/query-core';
import { partOf } from '../runtime/part.js';
import type { InputOf, Procedure } from '../runtime/procedures.js';

/**
 * Returns the key of everything cached under a client, branch or procedure, for TanStack Query's filters.
 * An input narrows it to the calls whose inputs have those members.
 */
export function queryKey<P extends Procedure>(procedure: P, input: Partial<InputOf<P>>): QueryKey;
export function queryKey(part: object): QueryKey;
export function queryKey(part: object, input?: unknown): QueryKey {
  return keyOf(part, input);
}

/** An exact key. It leaves out what is absent, so that a key with less in it matches as a filter. */
export function keyOf(part: object, input: unknown, more?: object): QueryKey {
  const { options, path, dates } = partOf(part);
  const key = [options.keyPrefix ?? 'treerpc', path];
  if (input === skipToken) return [...key, { skipped: true, ...more }];
  if (input === undefined) return more ? [...key, more] : key;
  // To TanStack's filters all dates are equal, and a hydrated key has strings anyway.
  return [...key, { input: dates ? JSON.parse(JSON.stringify(input)) : input, ...more }];
}
