// What the generated AppRouter must accept and refuse. Only the compiler runs this.
import { createTRPCClient, httpLink, isTRPCClientError, type TRPCClient } from '@trpc/client';
import type { inferRouterInputs, inferRouterOutputs } from '@trpc/server';
import superjson from 'superjson';
import { expectTypeOf } from 'vitest';
import type { AppRouter as SuperJSONRouter } from '#generated/trpc-superjson/trpc.ts';
import type { AppRouter, Json, rpc, User } from '#generated/typescript/trpc.ts';

type Outputs = inferRouterOutputs<AppRouter>;
expectTypeOf<inferRouterInputs<AppRouter>['health']>().toBeVoid();
expectTypeOf<Outputs['nothing']>().toBeNull();
expectTypeOf<Outputs['echo']>().toEqualTypeOf<Json>();
expectTypeOf<Outputs['users']['list']>().toEqualTypeOf<User[]>();
expectTypeOf<Outputs['users']['get']['createdAt']>().toBeString();
expectTypeOf<inferRouterOutputs<SuperJSONRouter>['users']['get']['createdAt']>().toEqualTypeOf<Date>();

export function calls(api: TRPCClient<AppRouter>) {
  api.users.list.query();
  api.ticks.count.subscribe({ n: 1 }, { onData: (tick) => expectTypeOf(tick.n).toBeNumber() });
  api.chat.messages.subscribe(
    { room: 'a' },
    {
      onData: (event) =>
        expectTypeOf(event).toEqualTypeOf<{ id: string; data: { room: string; text: string } }>(),
      onError: ({ data }) => {
        if (data?.appCode === 'VALIDATION_ERROR') {
          expectTypeOf(data.details).toEqualTypeOf<rpc.Fault[] | undefined>();
        }
      },
    },
  );

  // @ts-expect-error: a number for a string
  api.users.get.query({ id: 1 });
  // @ts-expect-error: the input is missing
  api.users.get.query();
  // @ts-expect-error: a field is missing
  api.users.create.mutate({ name: 'Ada', email: 'ada@example.com' });
  // @ts-expect-error: it takes no input
  api.health.query({ verbose: true });
  // @ts-expect-error: a mutation is no query
  api.users.patch.query({});
  // @ts-expect-error: no such procedure
  api.users.remove.mutate({ id: '1' });
  // @ts-expect-error: lastEventId doesn't excuse the rest
  api.chat.messages.subscribe({ lastEventId: '1' }, {});
  // @ts-expect-error: its events have no positions
  api.ticks.count.subscribe({ n: 1, lastEventId: '1' }, {});
}

export function caught(error: unknown) {
  if (isTRPCClientError<AppRouter>(error))
    expectTypeOf(error.data?.appCode).toEqualTypeOf<string | undefined>();
}

// @ts-expect-error: this server needs the transformer
createTRPCClient<SuperJSONRouter>({ links: [httpLink({ url: '/trpc' })] });
// @ts-expect-error: and this one must not have it
createTRPCClient<AppRouter>({ links: [httpLink({ url: '/trpc', transformer: superjson })] });
