// The snippets in the reference part of docs/typescript.md, checked against the test server's client.
import { QueryClient, skipToken, useMutation, useQuery, useQueryClient } from '@tanstack/react-query';
import { createClient, fieldErrors, isErrorOf, type UploadProgress } from '#generated/typescript/index.ts';
import {
  forgetUser,
  invalidate,
  mutationOptions,
  queryOptions,
  useConnection,
  useStreamingMutation,
  useSubscription,
} from '#generated/typescript/react.ts';
import { createMockClient, mockError } from '#generated/typescript/testing.ts';

declare function renewSession(): Promise<void>;
declare function offerReload(): void;
declare function show(progress: UploadProgress): void;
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
  await forgetUser(cache, rpc);
}

export const watchful = createClient({
  httpEndpoint: '/api/rpc',
  timeoutMs: 15_000,
  refreshCredentials: () => renewSession(),
  onError: (error) => console.warn(error.path, error.code),
  onOutdated: () => offerReload(),
});

export async function transfers(files: File[], signal: AbortSignal, image: HTMLImageElement) {
  await rpc.files.upload.mutate({ note: 'Receipts', files }, { signal, onUploadProgress: show });
  const csv = await rpc.files.csv.query({ rows: 100 }); // a File, with its name and type
  image.src = rpc.files.get.url({ name: 'logo.png', inline: true });
  return csv;
}

export async function streams(signal: AbortSignal) {
  for await (const { n } of rpc.answers.ask.stream({ n: 3 }, { signal })) console.log(n);
}

export function useAnswer() {
  const { values, status, error, start, stop } = useStreamingMutation(rpc.answers.ask);
  return { values, status, error, start, stop };
}

export function useNotice() {
  const { state, online, behind } = useConnection(rpc);
  if (!online) return 'Offline';
  if (behind) return `Out of date: ${behind.message}`;
  return state === 'open' ? 'Live' : 'Not connected';
}

export const cache = new QueryClient({ defaultOptions: { mutations: { networkMode: 'always' } } });

export const mock = createMockClient({
  text: { echo: ({ text }) => ({ text }) },
  users: { create: () => Promise.reject(mockError('CONFLICT', { details: { field: 'email' } })) },
  ticks: {
    async *count({ n }) {
      for (let i = 1; i <= n; i++) yield { n: i };
    },
  },
});
