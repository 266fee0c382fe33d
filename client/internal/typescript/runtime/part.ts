import { PART } from './brand.js';
import type { Part } from './protocol.js';

/** Returns what lies behind a client, or a branch or procedure of one. */
export function partOf(value: object): Part {
  const part = (value as { [PART]?: Part } | undefined)?.[PART];
  if (!part) throw new TypeError('Expected a client or a part of one, such as rpc.users.get');
  return part;
}
