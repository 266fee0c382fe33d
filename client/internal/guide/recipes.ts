// The snippets in the reference part of docs/typescript.md, checked against the test server's client.
import { type QueryClient, skipToken, useMutation, useQuery, useQueryClient } from '@tanstack/react-query';
import { connectionOf, createClient, fieldErrors, isErrorOf } from '#generated/typescript/index.ts';
import { invalidate, mutationOptions, queryOptions, useSubscription } from '#generated/typescript/react.ts';

declare function freshToken(): Promise<string>;
declare function reload(): void;

const rpc = createClient({
  httpEndpoint: '/api/rpc',
  headers: async () => ({ Authorization: `Bearer ${await freshToken()}` }),
});

export async function calls() {
  const user = await rpc.users.get.query({ id: '1' }, { signal: AbortSignal.timeout(5000) });
  await rpc.chat.send.mutate({ room: 'lobby', text: `Hello, ${user.name}` });
}

export async function errors(email: string) {
  try {
    await rpc.users.create.mutate({ name: 'Ada', email, newsletter: false });
  } catch (error) {
    if (!isErrorOf(rpc.users.create, error)) throw error;
    if (error.code === 'CONFLICT') console.log('Taken:', error.details?.field);
    else console.log(fieldErrors(error).email ?? error.message);
  }
}

export async function subscriptions(room: string) {
  const stop = rpc.chat.messages.subscribe({ room }, { onData: console.log, onReset: reload });
  stop();

  for await (const tick of rpc.ticks.count.subscribe({ n: 3 })) console.log(tick.n);
}

export function useUsers(id: string | undefined) {
  const cache = useQueryClient();
  const user = useQuery(queryOptions(rpc.users.get, id ? { id } : skipToken, { staleTime: 60_000 }));
  const create = useMutation(
    mutationOptions(rpc.users.create, { onSuccess: () => invalidate(cache, rpc.users) }),
  );
  return { user, create };
}

export function useRoom(room: string, append: (text: string) => void) {
  const { status, error } = useSubscription(
    rpc.chat.messages,
    { room },
    { onData: ({ text }) => append(text) },
  );
  return { status, error };
}

export async function afterSigningInOrOut(cache: QueryClient) {
  connectionOf(rpc).reconnect();
  await cache.resetQueries();
}
