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

const formats = (input: object, code?: string) => agree(inputs.formats, rpc.formats.query, input, code);
for (const price of ['99.99', '099.990', '9999e-2', '1e-999', 0.5]) await formats({ price });
for (const price of ['0', '-0.0', '-1e2', 0]) await formats({ price }, 'gt');
for (const price of ['99.990000000000000000001', '1E+2', 1e21]) await formats({ price }, 'lte');
for (const price of ['', '1.', '.5', '+1', '0x10', 'NaN', '1e1000', '1e99999999999', true]) {
  await formats({ price }, 'invalid_type');
}
for (const units of ['100', '1e2', '-7.00', 7]) await formats({ units });
await formats({ units: '101' }, 'max');
for (const units of ['1.5', '15e-1', '1e-5']) await formats({ units }, 'invalid_type');
await formats({ id: '3F2B8C1E-7a4d-4e9b-9c55-0d6a1f7e2b84', day: '2024-02-29', clock: '24:00', span: 'P1DT-2H' });
for (const input of [{ id: '3f2b' }, { day: '2026-02-29' }, { day: '2026-3-1' }, { clock: '25:00' }, { span: '1 day' }]) {
  await formats(input, 'invalid_type');
}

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
