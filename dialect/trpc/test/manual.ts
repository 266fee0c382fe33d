// The code of docs/dialects/trpc.md.
import { createTRPCClient, httpBatchLink, httpSubscriptionLink, safe, splitLink } from '@trpc/client';
import type { AppRouter } from '#generated/typescript/trpc.ts';

declare function token(): string;
declare function show(text: string): void;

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
