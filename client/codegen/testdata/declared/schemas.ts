// Holds the declared zoo's Zod schemas against the server at the URL in the first argument.
import assert from 'node:assert/strict';
import type { z } from 'zod';
import { createClient as createDatedClient } from './dates/index.js';
import { inputs as dated } from './dates/zod.js';
import { createClient, type Fault } from './index.js';
import { replies } from './replies.js';
import { inputs } from './zod.js';

const url = process.argv[2] ?? '';
const rpc = createClient(url);
const datedRPC = createDatedClient(url);

for (const reply of replies) {
  assert.deepEqual(inputs.echo.parse(reply), reply);
  assert.deepEqual(await rpc.echo.query(inputs.echo.parse(reply)), reply);

  const { stamp } = dated.echo.parse(reply);
  assert(Math.abs(stamp.getTime() - Date.parse(reply.stamp)) <= 1, reply.stamp);
}
const expires = new Date('2030-01-02T03:04:05.678Z');
const card = dated.pay.parse({ type: 'card', last4: '', expires });
assert.deepEqual(await datedRPC.pay.mutate(card), { type: 'card', last4: '', expires });
assert(!dated.pay.safeParse({ type: 'card', expires: new Date(Number.NaN) }).success);

/** Asserts that the schema and the server both refuse the input for the same first fault, or both accept it. */
async function agree(schema: z.ZodType, call: (input: never) => Promise<unknown>, input: unknown, code?: string) {
  const fault = await call(input as never).then(
    () => undefined,
    (error: { details: Fault[] }) => error.details[0],
  );
  const issue = schema.safeParse(input).error?.issues[0];
  assert.equal(fault?.code, code, JSON.stringify(input));
  assert.deepEqual([issue?.path, issue?.message], [fault?.path, fault?.message]);
}

const pay = (input: unknown, code?: string) => agree(inputs.pay, rpc.pay.mutate, input, code);
await pay({ iban: 'DE', type: 'bank' });
await pay({}, 'required');
await pay({ type: 'cheque' }, 'oneof');
await pay({ type: 'bank', iban: '', fallback: { type: 'card', last4: 'far too many digits' } }, 'max');
await pay({ type: 'bank', iban: '', fallback: [] }, 'invalid_type');

const file = (size: number) => new File(['a'.repeat(size)], 'a.txt');
const attach = (files: object, code?: string) =>
  agree(inputs.attach, rpc.attach.mutate, { ticket: '7', pages: [file(40)], ...files }, code);
await attach({ cover: file(10), extras: [] });
await attach({ cover: null, extras: [file(0), file(0)] });
await attach({ cover: file(11) }, 'maxsize');
await attach({ cover: file(1) }, 'minsize');
await attach({ pages: [file(1), file(41)] }, 'maxsize');
await attach({ pages: [file(1), file(1), file(1)] }, 'max');
await attach({ extras: [file(1)] }, 'min');
for (const files of [{ pages: [] }, { cover: 'a.txt' }, { extras: [file(2000), file(2000)] }]) {
  assert(!inputs.attach.safeParse({ ticket: '7', pages: [file(1)], ...files }).success, JSON.stringify(files));
}
