import {
  type DataTag,
  type InfiniteData,
  type QueryClient,
  type QueryFunction,
  type QueryKey,
  type SkipToken,
  skipToken,
  type UseInfiniteQueryOptions,
  type UseMutationOptions,
  type UseQueryOptions,
} from '@tanstack/react-query';
import { nodeOf } from '../runtime/client.js';
import type { ProcedureError } from '../runtime/errors.js';
import type { Arguments, InputOf, Mutation, Procedure, Query } from '../runtime/procedures.js';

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
  const { options, path } = nodeOf(part);
  const key = [options.keyPrefix ?? 'treerpc', path];
  if (input === skipToken) return [...key, { skipped: true, ...more }];
  if (input !== undefined) return [...key, { input, ...more }];
  return more ? [...key, more] : key;
}

/**
 * Refetches the queries under a client, branch or procedure, and resolves when the active ones have.
 * Unlike `invalidateQueries` alone, it also restarts a first fetch, which may have begun before a mutation.
 */
export function invalidate<P extends Procedure>(
  cache: QueryClient,
  procedure: P,
  input: Partial<InputOf<P>>,
): Promise<void>;
export function invalidate(cache: QueryClient, part: object): Promise<void>;
export async function invalidate(cache: QueryClient, part: object, input?: unknown): Promise<void> {
  const filter = { queryKey: keyOf(part, input) };
  await cache.cancelQueries({ ...filter, type: 'active' });
  await cache.invalidateQueries(filter);
}

// The client has already retried what can succeed, and a NOT_FOUND should show at once.
const defaults = { retry: false };

type Own = 'queryKey' | 'queryFn';

type Settings<Output, Failure, Data> = Omit<UseQueryOptions<Output, Failure, Data>, Own | 'initialData'>;

type Built<Output, Failure, Data, Skip> = Settings<Output, Failure, Data> & {
  queryKey: DataTag<QueryKey, Output, Failure>;
  queryFn: QueryFunction<Output> | Skip;
};

/** Returns options for `useQuery`, `useSuspenseQuery`, `prefetchQuery` and the like. */
export function queryOptions<Input, Output, Declared, Data = Output>(
  procedure: Query<Input, Output, Declared>,
  ...args: Arguments<NoInfer<Input>, Settings<Output, ProcedureError<Declared>, Data>>
): Built<Output, ProcedureError<Declared>, Data, never>;
/** With `skipToken` for an input, the query waits. */
export function queryOptions<Input, Output, Declared, Data = Output>(
  procedure: Query<Input, Output, Declared>,
  input: NoInfer<Input> | SkipToken,
  options?: Settings<Output, ProcedureError<Declared>, Data>,
): Built<Output, ProcedureError<Declared>, Data, SkipToken>;
export function queryOptions(procedure: Query<unknown, unknown>, input?: unknown, options?: object): object {
  const queryFn: QueryFunction = ({ signal }) => procedure.query(input, { signal });
  return {
    ...defaults,
    ...options,
    queryKey: keyOf(procedure, input),
    queryFn: input === skipToken ? skipToken : queryFn,
  };
}

type Paged<Input> = 'cursor' extends keyof NonNullable<Input> ? unknown : 'the input must have a cursor';

type Cursor<Input> = NonNullable<Input>['cursor' & keyof NonNullable<Input>];

type PageInput<Input> = Omit<NonNullable<Input>, 'cursor'>;

type Pages<Input, Output> = InfiniteData<Output, Cursor<Input>>;

type PageSettings<Input, Output, Failure, Data> = Omit<
  UseInfiniteQueryOptions<Output, Failure, Data, QueryKey, Cursor<Input>>,
  Own | 'initialData'
>;

/** The first page is asked for without a cursor, unless the input requires one. */
type GivenPageSettings<Input, Output, Failure, Data> =
  undefined extends Cursor<Input>
    ? Omit<PageSettings<Input, Output, Failure, Data>, 'initialPageParam'> & {
        initialPageParam?: Cursor<Input>;
      }
    : PageSettings<Input, Output, Failure, Data>;

type BuiltPages<Input, Output, Failure, Data, Skip> = PageSettings<Input, Output, Failure, Data> & {
  queryKey: DataTag<QueryKey, Pages<Input, Output>, Failure>;
  queryFn: QueryFunction<Output, QueryKey, Cursor<Input>> | Skip;
};

/** Returns options for `useInfiniteQuery`, which fills in the input's `cursor` for each page. */
export function infiniteQueryOptions<Input, Output, Declared, Data = Pages<Input, Output>>(
  procedure: Query<Input, Output, Declared> & Paged<Input>,
  input: NoInfer<PageInput<Input>>,
  options: GivenPageSettings<NoInfer<Input>, NoInfer<Output>, ProcedureError<Declared>, Data>,
): BuiltPages<Input, Output, ProcedureError<Declared>, Data, never>;
/** With `skipToken` for an input, the query waits. */
export function infiniteQueryOptions<Input, Output, Declared, Data = Pages<Input, Output>>(
  procedure: Query<Input, Output, Declared> & Paged<Input>,
  input: NoInfer<PageInput<Input>> | SkipToken,
  options: GivenPageSettings<NoInfer<Input>, NoInfer<Output>, ProcedureError<Declared>, Data>,
): BuiltPages<Input, Output, ProcedureError<Declared>, Data, SkipToken>;
export function infiniteQueryOptions(procedure: object, input: unknown, options: object): object {
  const queryFn: QueryFunction<unknown, QueryKey, unknown> = ({ pageParam, signal }) =>
    (procedure as Query<unknown, unknown>).query({ ...(input as object), cursor: pageParam }, { signal });
  return {
    ...defaults,
    ...options,
    queryKey: keyOf(procedure, input, { infinite: true }),
    queryFn: input === skipToken ? skipToken : queryFn,
  };
}

// biome-ignore lint/suspicious/noConfusingVoidType: only void lets TanStack's mutate be called with nothing.
type Variables<Input> = undefined extends Input ? Input | void : Input;

/** Returns options for `useMutation`. */
export function mutationOptions<Input, Output, Declared, Context = unknown>(
  procedure: Mutation<Input, Output, Declared>,
  options?: Omit<
    UseMutationOptions<Output, ProcedureError<Declared>, Variables<Input>, Context>,
    'mutationFn'
  >,
): UseMutationOptions<Output, ProcedureError<Declared>, Variables<Input>, Context> {
  return {
    // A retry by TanStack would carry a new idempotency key, and so could run the mutation twice.
    ...defaults,
    mutationKey: queryKey(procedure),
    ...options,
    mutationFn: (input) => (procedure as Mutation<unknown, Output>).mutate(input),
  };
}
