// Compiled beside the zoo's generated client. What is marked must not compile, and the rest must.
import { skipToken, useInfiniteQuery, useMutation, useQuery, useSuspenseQuery } from '@tanstack/react-query';
import { createClient, type Fault, type InputOf, isErrorOf, type Leaf, type OutputOf } from './index.js';
import { infiniteQueryOptions, mutationOptions, queryKey, queryOptions, useSubscription } from './react.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<A>(value: A): { is<B>(...same: Same<A, B> extends true ? [] : [never]): void };

const rpc = createClient({ httpEndpoint: '/api/rpc', fetch, WebSocket, wsEndpoint: undefined });
declare const out: OutputOf<typeof rpc.echo>;

// Names.
typeOf(await (await rpc).then.query()).is<null>();
await rpc.odd.then.then.query();
await rpc.odd.query.query.query();
await rpc.odd.constructor.constructor.query();
await rpc.odd.__proto__.__proto__.query();
await rpc.odd.delete.delete.query();
await rpc.odd.new.new.query();
await rpc.odd['user-profile']['user-profile'].query(undefined, { signal: AbortSignal.abort() });
typeOf(out.names.billingPages.items).is<{ currency: string }[]>();
typeOf(out.names.mailPages.items).is<{ port: number }[]>();
typeOf(out.names.builtIns.H).is<{ n: number }>();

// Inputs.
const input: InputOf<typeof rpc.echo> = out;
await rpc.echo.query(input);
await rpc.search.query({ owner: 'me', words: ['a'] as const, cursor: undefined });
await rpc.json.query({ list: [1] as const, gone: undefined });
await rpc.leaves.put.mutate();
await rpc.leaves.put.mutate(null, { idempotencyKey: 'k' });
// @ts-expect-error: no such path
rpc.leaves.remove;
// @ts-expect-error: a branch is no procedure
rpc.leaves.query();
// @ts-expect-error: a query is no mutation
rpc.search.mutate({ owner: 'me' });
// @ts-expect-error: a mutation is no query
rpc.leaves.add.query({ n: 1 });
// @ts-expect-error: a subscription is no query
rpc.growth.query();
// @ts-expect-error: the input is missing
rpc.search.query();
// @ts-expect-error: a required pointer can't be null
rpc.search.query({ owner: null });
// @ts-expect-error: a misspelt member
rpc.search.query({ owner: 'me', word: [] });
// @ts-expect-error: the wrong type
rpc.leaves.add.mutate({ n: '1' });
// @ts-expect-error: it takes no input
rpc.then.query({});
// @ts-expect-error: it isn't idempotent
rpc.leaves.add.mutate({ n: 1 }, { idempotencyKey: 'k' });
// @ts-expect-error: not one of the enum's values
input.scalars.color = 'green';
// @ts-expect-error: not one of the enum's values, as a key
input.collections.byLevel = { 1: true };
// @ts-expect-error: no integer
input.collections.byId = { one: '' };

// Subscriptions.
rpc.growth.subscribe({ onData: (leaf) => typeOf(leaf).is<Leaf | null>() })();
for await (const leaf of rpc.growth.subscribe()) typeOf(leaf).is<Leaf | null>();

// Errors.
declare const error: unknown;
if (isErrorOf(rpc.leaves.add, error)) {
  if (error.code === 'CONFLICT') typeOf(error.details).is<{ field: string } | undefined>();
  if (error.code === 'TOO_GREEN') typeOf(error.details).is<undefined>();
  if (error.code === 'VALIDATION_ERROR') typeOf(error.details).is<Fault[] | undefined>();
  if (error.code === 'NOT_FOUND') typeOf(error.details).is<unknown>();
  // @ts-expect-error: a misspelt code
  error.code === 'TOO_GREN';
}

// React.
const found = useQuery(queryOptions(rpc.search, Math.random() ? { owner: 'me' } : skipToken));
typeOf(found.data?.items).is<Leaf[] | undefined>();
if (found.error?.code === 'VALIDATION_ERROR') typeOf(found.error.details).is<Fault[] | undefined>();
typeOf(useSuspenseQuery(queryOptions(rpc.then)).data).is<null>();
const pages = useInfiniteQuery(infiniteQueryOptions(rpc.search, { owner: 'me' }, { getNextPageParam: () => 'c' }));
typeOf(pages.data?.pages[0]?.items).is<Leaf[] | undefined>();
useMutation(mutationOptions(rpc.leaves.put)).mutate();
useMutation(mutationOptions(rpc.leaves.add, { onSuccess: (leaf) => typeOf(leaf).is<Leaf>() })).mutate({ n: 1 });
typeOf(useSubscription(rpc.growth).data).is<Leaf | null | undefined>();
// @ts-expect-error: the input is missing
queryOptions(rpc.search);
// @ts-expect-error: the wrong input
queryOptions(rpc.search, { owner: 1 });
// @ts-expect-error: the wrong input
queryKey(rpc.search, { owner: 1 });
// @ts-expect-error: a mutation is no query
queryOptions(rpc.leaves.add, { n: 1 });
// @ts-expect-error: a query is no mutation
mutationOptions(rpc.search);
// @ts-expect-error: a query is no subscription
useSubscription(rpc.then);
// @ts-expect-error: it has no cursor
infiniteQueryOptions(rpc.echo, input, { getNextPageParam: () => null });
// @ts-expect-error: the cursor is a string
infiniteQueryOptions(rpc.search, { owner: 'me' }, { getNextPageParam: () => 1 });
// @ts-expect-error: the input is missing
useMutation(mutationOptions(rpc.leaves.add)).mutate();
