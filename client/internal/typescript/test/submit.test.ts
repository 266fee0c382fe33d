import { expect, test, vi } from 'vitest';
import { createSubmit } from '../forms.js';
import { connectionOf } from '../runtime/index.js';
import { clientOf, ok, refusal } from './fakes.js';

type Fate = 'lost reply' | 'lost request' | 'INTERNAL_ERROR' | 'RATE_LIMITED' | 'blocked';

/** A form whose server records each key's outcome. Its first requests meet the given fates. */
function form(...fates: Fate[]) {
  const saved: number[] = [];
  const records = new Map<string | null, { request: unknown; reply: string }>();
  const rpc = clientOf({
    httpEndpoint: '/rpc',
    retry: { enabled: false },
    async fetch(_, { headers, body }) {
      const fate = fates.shift();
      if (fate === 'lost request') throw new TypeError('lost');
      if (fate === 'RATE_LIMITED') return new Response(refusal(fate), { status: 429 });
      if (fate === 'blocked') return new Response('Blocked', { status: 403 });
      const key = new Headers(headers).get('idempotency-key');
      const { cents } = JSON.parse(body as string).input;
      let record = records.get(key);
      if (!record) {
        const fault = cents < 0 ? 'VALIDATION_ERROR' : cents > 100 && 'FORBIDDEN';
        const failure = fault || (fate === 'INTERNAL_ERROR' && fate);
        if (!failure) saved.push(cents);
        record = { request: body, reply: failure ? refusal(failure) : ok(`${saved.length - 1}`) };
        records.set(key, record);
      }
      if (fate === 'lost reply') throw new TypeError('lost');
      return new Response(record.request === body ? record.reply : refusal('CONFLICT'));
    },
  });
  const amend = vi.fn(async (id: string, { cents }: { cents: number }) => {
    saved[Number(id)] = cents;
    return id;
  });
  const submit = createSubmit(rpc.users.pay, amend);
  const press = (cents: number) => submit({ cents }).catch((error) => error.code ?? error.message);
  return { rpc, saved, amend, submit, press };
}

test.each<[string, Fate[], number[], string[], number[]]>([
  ['two successes are two things', [], [1, 1], ['0', '1'], [1, 1]],
  ['a lost reply is asked for again', ['lost reply'], [1, 1], ['NETWORK_ERROR', '0'], [1]],
  ['a change after a lost reply amends', ['lost reply'], [1, 2], ['NETWORK_ERROR', '0'], [2]],
  ['a change after a lost request saves the change', ['lost request'], [1, 2], ['NETWORK_ERROR', '0'], [2]],
  ['a lost refusal makes way for the correction', ['lost reply'], [-1, 2], ['NETWORK_ERROR', '0'], [2]],
  ['a recorded failure gets a new key', ['INTERNAL_ERROR'], [1, 1], ['INTERNAL_ERROR', '0'], [1]],
  [
    'being turned away settles nothing',
    ['lost reply', 'RATE_LIMITED'],
    [1, 2, 3],
    ['NETWORK_ERROR', 'RATE_LIMITED', '0'],
    [3],
  ],
  ['nor does a 403', ['lost reply', 'blocked'], [1, 1, 1], ['NETWORK_ERROR', 'FORBIDDEN', '0'], [1]],
  [
    'nor a 403 after a change',
    ['lost reply', 'blocked', 'blocked'],
    [1, 2, 2],
    ['NETWORK_ERROR', 'FORBIDDEN', '0'],
    [2],
  ],
  ['a recorded FORBIDDEN makes way for a change', ['lost reply'], [101, 2], ['NETWORK_ERROR', '0'], [2]],
])('%s', async (_, fates, presses, results, saved) => {
  const f = form(...fates);
  const got = [];
  for (const cents of presses) got.push(await f.press(cents));
  expect([got, f.saved]).toEqual([results, saved]);
});

test('presses that overlap save one thing, as the last one has it', async () => {
  const { press, saved, amend } = form();
  expect(await Promise.all([press(1), press(1), press(2)])).toEqual(['0', '0', '0']);
  expect([saved, amend.mock.calls.length]).toEqual([[2], 1]);
});

test('a reset ends a press that waits its turn', async () => {
  const { rpc, press, saved } = form();
  const presses = [press(1), press(2)];
  connectionOf(rpc).reset();
  expect([await Promise.all(presses), saved]).toEqual([['Aborted', 'Aborted'], []]);
});

test('an amendment that fails is tried again, and makes no second thing', async () => {
  const { press, saved, amend } = form('lost reply');
  amend.mockRejectedValueOnce(new Error('later'));
  expect([await press(1), await press(2), await press(2)]).toEqual(['NETWORK_ERROR', 'later', '0']);
  expect(saved).toEqual([2]);
});

test('an input that is changed in place is a change, and so is another file of the same size', async () => {
  const { submit, amend } = form('lost reply');
  const input = { cents: 1, file: new Blob(['a']) };
  await expect(submit(input)).rejects.toMatchObject({ outcomeUnknown: true });
  input.file = new Blob(['b']);
  await submit(input);
  expect(amend).toHaveBeenCalledOnce();
});
