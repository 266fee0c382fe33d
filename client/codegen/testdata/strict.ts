// What WithStrictTypes makes of the rule oneof.
import assert from 'node:assert/strict';
import type { RPCClient } from './index.js';
import { inputs } from './zod.js';

export async function calls(rpc: RPCClient, form: unknown) {
  await rpc.order.query(inputs.order.parse(form));
  await rpc.order.query({ sort: 'asc', size: null, color: 'red', tags: ['a', ''], counts: { x: 1 } });
  // @ts-expect-error: not one of the strings
  await rpc.order.query({ sort: 'up' });
  // @ts-expect-error: not one of the numbers
  await rpc.order.query({ sort: 'asc', size: 11 });
  // @ts-expect-error: the rule allows it, but the enum doesn't
  await rpc.order.query({ sort: 'asc', color: 'green' });
  // @ts-expect-error: not one of the elements
  await rpc.order.query({ sort: 'asc', tags: ['c'] });
  // @ts-expect-error: not one of the keys
  await rpc.order.query({ sort: 'asc', counts: { z: 1 } });

  const { sort } = await rpc.plain.query({ sort: 'asc' });
  // @ts-expect-error: no rule binds a result
  sort satisfies 'asc' | 'desc';
}

const form = { sort: 'desc', size: 50, tags: ['', 'b'], counts: { y: 2 } };
assert.deepEqual(inputs.order.parse(form), form);
assert.equal(inputs.order.safeParse({ sort: 'up' }).error?.issues[0]?.message, 'must be one of: asc, desc');
