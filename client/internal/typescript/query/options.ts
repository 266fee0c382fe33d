import {
  type DataTag,
  type InfiniteData,
  type InfiniteQueryObserverOptions,
  type MutationObserverOptions,
  type QueryFunction,
  type QueryKey,
  type QueryObserverOptions,
  type SkipToken,
  skipToken,
} from '@tanstack/query-core';
import type { ProcedureError } from '../runtime/codes.js';
import { partOf } from '../runtime/part.js';
import type { Arguments, Mutation, Query, UploadOptions } from '../runtime/procedures.js';
import { fetchQuery } from './invalidate.js';
import { keyOf, queryKey } from './keys.js';
import { share } from './share.js';

// The client has already retried what can succeed, and a NOT_FOUND should show at once.
const defaults = { retry: false };

type Select = (data: unknown) => unknown;

// TanStack selects anew whenever `select` is another function, so each pair is joined only once.
const joined = new WeakMap<Select, WeakMap<Select, Select>>();

/** Adds what a result with dates needs. One that was hydrated from JSON has strings in their place. */
function withRevival(
  revive: Select | undefined,
  options: { select?: Select } | undefined,
): object | undefined {
  if (!revive) return options;
  const own = options?.select;
  if (!own) return { structuralSharing: share, ...options, select: revive };
  const byOwn = joined.get(revive) ?? new WeakMap<Select, Select>();
  const select = byOwn.get(own) ?? ((data) => own(revive(data)));
  joined.set(revive, byOwn.set(own, select));
  return { structuralSharing: share, ...options, select };
}

type Own = 'queryKey' | 'queryFn';

type Settings<Output, Failure, Data> = Omit<QueryObserverOptions<Output, Failure, Data>, Own | 'initialData'>;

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
  const queryFn: QueryFunction = (context) => fetchQuery(procedure, input, context);
  return {
    ...defaults,
    ...withRevival(partOf(procedure).revive, options),
    queryKey: keyOf(procedure, input),
    queryFn: input === skipToken ? skipToken : queryFn,
  };
}

type Paged<Input> = 'cursor' extends keyof NonNullable<Input> ? unknown : 'the input must have a cursor';

type Cursor<Input> = NonNullable<Input>['cursor' & keyof NonNullable<Input>];

type PageInput<Input> = Omit<NonNullable<Input>, 'cursor'>;

type Pages<Input, Output> = InfiniteData<Output, Cursor<Input>>;

type PageSettings<Input, Output, Failure, Data> = Omit<
  InfiniteQueryObserverOptions<Output, Failure, Data, QueryKey, Cursor<Input>>,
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
  const { initialPageParam } = options as { initialPageParam?: unknown };
  const queryFn: QueryFunction<unknown, QueryKey, unknown> = (context) => {
    // Hydration through JSON turns the first page's undefined into null.
    const cursor = context.pageParam ?? (initialPageParam === null ? null : undefined);
    return fetchQuery(procedure as Query<unknown, unknown>, { ...(input as object), cursor }, context);
  };
  return {
    ...defaults,
    ...withRevival(partOf(procedure).revivePages, options),
    queryKey: keyOf(procedure, input, { infinite: true }),
    queryFn: input === skipToken ? skipToken : queryFn,
  };
}

// biome-ignore lint/suspicious/noConfusingVoidType: only void lets TanStack's mutate be called with nothing.
type Variables<Input> = undefined extends Input ? Input | void : Input;

type MutationSettings<Input, Output, Declared, Context> = MutationObserverOptions<
  Output,
  ProcedureError<Declared>,
  Variables<Input>,
  Context
>;

/** Returns options for `useMutation`. `timeoutMs`, `signal` and `onUploadProgress` go to each call. */
export function mutationOptions<Input, Output, Declared, Context = unknown>(
  procedure: Mutation<Input, Output, Declared>,
  options?: Omit<MutationSettings<Input, Output, Declared, Context>, 'mutationFn'> &
    Omit<UploadOptions, 'headers'>,
): MutationSettings<Input, Output, Declared, Context> {
  const { timeoutMs, signal, onUploadProgress, ...settings } = options ?? {};
  const call = { timeoutMs, signal, onUploadProgress };
  const rest: [UploadOptions?] = Object.values(call).some((value) => value !== undefined) ? [call] : [];
  return {
    // A retry by TanStack would carry a new idempotency key, and so could run the mutation twice.
    ...defaults,
    mutationKey: queryKey(procedure),
    ...settings,
    mutationFn: (input) => (procedure as Mutation<unknown, Output>).mutate(input, ...rest),
  };
}
