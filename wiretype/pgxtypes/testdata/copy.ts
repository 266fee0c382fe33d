// Reads every row from one database and writes it to another, through the generated client.
import assert from 'node:assert/strict';
import { createClient } from './rpc/index.js';

const rpc = createClient({ httpEndpoint: process.argv[2] ?? '' });
const rows = await rpc.list.query();
assert.equal(rows.length, 3);

// This compiles only if each column has its own type.
interface Expected {
  id: string | null;
  name: string;
  note: string | null;
  flag: boolean | null;
  large: number | null;
  price: string | null;
  amount: string | null;
  bornOn: string | null;
  opensAt: string | null;
  seenAt: string | null;
  createdAt: string | null;
  span: string | null;
  mood: 'glad' | 'sad';
  lastMood: 'glad' | 'sad' | null;
  place: string | null;
  prices: (string | null)[];
  spans: (string | null)[];
}
const expected: Expected = {
  id: '00000000-0000-4000-8000-000000000001',
  name: 'Åsa',
  note: 'a "note"',
  flag: false,
  large: 9007199254740991,
  price: '12.50',
  amount: '0.000100',
  bornOn: '1990-02-28',
  opensAt: '09:30:00.25',
  seenAt: '2026-03-24T13:45:30.123456Z',
  createdAt: '2026-03-24T11:45:30Z',
  span: 'P1Y2M3DT4H5M6.5S',
  mood: 'glad',
  lastMood: 'sad',
  place: '(1.5,2)',
  prices: ['1.10', null, '1000000'],
  spans: ['P-1M2DT-0.5S', 'PT0S'],
};
const first: Expected | undefined = rows[0];
assert.deepEqual(first, { ...first, ...expected });
assert.deepEqual(rows[0]?.settings, { a: [1, null] });

for (const row of rows) {
  assert.deepEqual(await rpc.create.mutate(row), row);
}
