// What the compiler must know of the declared zoo. Nothing here runs.
import type { TRPCClient } from '@trpc/client';
import type { Declared as Dated } from './dates/index.js';
import type { Declared, Expr, Json, Payment, RPCClient } from './index.js';
import type { AppRouter } from './trpc.js';

type Same<A, B> = [A] extends [B] ? ([B] extends [A] ? true : false) : false;
const same = <A, B>(proof: Same<A, B>) => proof;

export function describe(payment: Payment): string {
  switch (payment.type) {
    case 'card':
      // @ts-expect-error: only a bank has one
      payment.iban;
      return payment.last4;
    case 'bank':
      return payment.fallback ? describe(payment.fallback) : payment.iban;
    case "it's cash":
      return 'cash';
    default:
      return payment satisfies never;
  }
}

export const values = (expr: Expr): string[] =>
  expr['op.code'] === 'sum' ? expr.terms.flatMap(values) : [expr.value];

export const asJson = (declared: Declared): Json => declared;

same<Declared['text'], string | null>(true);
same<Declared['price'], string>(true);
same<Declared['money'], number>(true);
same<Declared['id'], string | null>(true);
same<Declared['stamp'], string>(true);
same<Dated['stamp'], Date>(true);
same<keyof Declared['prices'], 'dry' | 'wet'>(true);

export async function native(rpc: RPCClient, file: File) {
  await rpc.pay.mutate({ type: 'card' });
  // @ts-expect-error: no such case
  await rpc.pay.mutate({ type: 'cheque' });
  // @ts-expect-error: a member of another case
  await rpc.pay.mutate({ type: 'card', iban: '' });
  // @ts-expect-error: a bank needs its iban
  await rpc.pay.mutate({ type: 'bank' });

  const { badge } = await rpc.badged.query({ badge: { label: 'gold' } });
  same<typeof badge, Json>(true);
  // @ts-expect-error: it is read by its fields
  await rpc.badged.query({ badge: 'gold' });

  await rpc.attach.mutate({ ticket: '7', pages: [file, new Blob([])], cover: null });
  // @ts-expect-error: text is no file
  await rpc.attach.mutate({ ticket: '7', pages: ['text'] });
}

export async function throughTRPC(trpc: TRPCClient<AppRouter>) {
  const payment = await trpc.pay.mutate({ type: 'bank', iban: 'DE' });
  if (payment.type === 'card') payment.last4 satisfies string;

  (await trpc.attach.mutate(new FormData())) satisfies string;
  // @ts-expect-error: tRPC would send files as empty objects
  await trpc.attach.mutate({ ticket: '7', pages: [] });
  for await (const letter of await trpc.spell.mutate('word')) same<typeof letter, string>(true);
  // @ts-expect-error: a download is left out
  trpc.export;
  trpc.watch.subscribe({ type: 'card', lastEventId: '1' }, {});
}
