// The code of docs/dialects/trpc.md.
import {
  createTRPCClient,
  httpBatchLink,
  httpBatchStreamLink,
  httpLink,
  httpSubscriptionLink,
  isNonJsonSerializable,
  safe,
  splitLink,
} from '@trpc/client';
import type { AppRouter } from '#generated/typescript/trpc.ts';

declare function token(): string;
declare function show(text: string): void;
declare const file: File;
declare const signal: AbortSignal;

export const api = createTRPCClient<AppRouter>({
  links: [
    splitLink({
      condition: (op) => op.type === 'subscription',
      true: httpSubscriptionLink({ url: '/trpc', connectionParams: () => ({ authorization: token() }) }),
      false: httpBatchLink({ url: '/trpc', maxItems: 100, headers: () => ({ authorization: token() }) }),
    }),
  ],
});

const [, error] = await safe(api.users.create.mutate({ name: '', email: 'ada', newsletter: true }));
if (error?.data?.appCode === 'VALIDATION_ERROR') {
  for (const fault of error.data.details ?? []) show(`${fault.path.join('.')} ${fault.message}`);
}

api.chat.messages.subscribe({ room: 'lobby' }, { onData: (event) => show(event.data.text) });

const client = createTRPCClient<AppRouter>({
  links: [
    splitLink({
      condition: (op) => isNonJsonSerializable(op.input),
      true: httpLink({ url: '/trpc' }),
      false: httpBatchStreamLink({ url: '/trpc' }),
    }),
  ],
});

const form = new FormData(); // or new FormData(formElement)
form.set('note', 'Minutes');
form.append('files', file);
await client.files.upload.mutate(form);

const ticks = await client.answers.ask.mutate({ n: 3 }, { signal });
for await (const tick of ticks) show(`${tick.n}`);
