import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { buildClient } from '../runtime/client.js';
import { fieldErrors, isErrorOf, type Query, RPCClientError } from '../runtime/index.js';
import { clientOf, hangUp, mockServer, ok, refusal, reply } from './fakes.js';

const retry = { delayMs: 1 };

describe('requests', () => {
  test('a query is a GET and a mutation a POST', async () => {
    const { url, requests } = await mockServer(reply(200, ok('fine')));
    const rpc = clientOf(`${url}?tenant=a`);
    expect(await rpc.health.query()).toBe('fine');
    await rpc.users.get.query({ id: 'a&b+c' });
    await rpc.users.create.mutate({ name: 'Ada' });
    expect(requests).toMatchObject([
      { method: 'GET', url: '/rpc?tenant=a&path=health' },
      { method: 'GET', url: '/rpc?tenant=a&path=users.get&input=%7B%22id%22%3A%22a%26b%2Bc%22%7D' },
      {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: '{"path":["users","create"],"type":"mutation","input":{"name":"Ada"}}',
      },
    ]);
  });

  test.each([
    ['1,500 characters', 'a'.repeat(1498), {}, 'GET'],
    ['1,501 characters', 'a'.repeat(1499), {}, 'POST'],
    ['a long URL', '語'.repeat(500), {}, 'POST'],
    ['apostrophes', "'".repeat(1400), {}, 'POST'],
    ['usePostForQueries', 'a', { usePostForQueries: true }, 'POST'],
  ])('the method for %s', async (_, input, options, method) => {
    const { url, requests } = await mockServer(reply(200, ok(null)));
    expect(await clientOf({ httpEndpoint: url, ...options }).echo.query(input)).toBeNull();
    expect(requests[0]?.method).toBe(method);
  });

  test("headers are asked for on each attempt, and a call's own win", async () => {
    const { url, requests } = await mockServer(reply(503, ''), reply(200, ok('')));
    let n = 0;
    const headers = async () => ({ Authorization: `Bearer ${++n}`, 'X-A': 'client', 'X-None': undefined });
    await clientOf({ httpEndpoint: url, headers, retry }).health.query(undefined, {
      headers: new Headers({ 'x-a': 'call' }),
    });
    expect(requests.map((r) => [r.headers.authorization, r.headers['x-a'], r.headers['x-none']])).toEqual([
      ['Bearer 1', 'call', undefined],
      ['Bearer 2', 'call', undefined],
    ]);
  });
});

describe('errors', () => {
  test.each([
    [502, '<html>\n<h1>Bad Gateway</h1>', '<html> <h1>Bad Gateway</h1>'],
    [413, '<html>Too Large', 'Too Large'],
    [200, '<!doctype html>', '<!doctype html>'],
    [200, '', 'an empty body'],
    [200, '{}', '{}'],
    [200, 'null', 'null'],
    [200, '{"ok":true}', '{"ok":true}'],
    [500, '{"ok":false,"error":"oops"}', 'oops'],
  ])('HTTP %i with %j is a BAD_RESPONSE', async (status, body, hint) => {
    const { url } = await mockServer(reply(status, body));
    const error = await clientOf({ httpEndpoint: url, retry })
      .health.query()
      .catch((e) => e);
    expect(error).toBeInstanceOf(RPCClientError);
    expect(error).toMatchObject({ code: 'BAD_RESPONSE', status, path: 'health' });
    expect(error.message).toContain(hint);
  });

  test('a reply cut short is a NETWORK_ERROR', async () => {
    const { url } = await mockServer((request, response) => {
      response.writeHead(200, { 'content-length': 99 }).write('{"ok":', () => request.socket.destroy());
    });
    await expect(clientOf({ httpEndpoint: url, retry }).health.query()).rejects.toMatchObject({
      code: 'NETWORK_ERROR',
      status: 0,
      cause: expect.any(Error),
    });
  });

  test('a failing headers function or an input that is not JSON sends nothing', async () => {
    const { url, requests } = await mockServer(reply(200, ok('')));
    const headers = () => Promise.reject(new Error('no token'));
    await expect(clientOf({ httpEndpoint: url, headers }).health.query()).rejects.toMatchObject({
      code: 'CLIENT_ERROR',
      message: expect.stringContaining('no token'),
    });
    await expect(clientOf(url).echo.query(1n)).rejects.toMatchObject({ code: 'CLIENT_ERROR' });
    expect(requests).toEqual([]);
  });

  test('isErrorOf knows whose error it is', async () => {
    const { url } = await mockServer(reply(409, refusal('CONFLICT', { field: 'email' })));
    const rpc = clientOf(url);
    const error: unknown = await rpc.users.create.mutate({ name: '' }).catch((e) => e);
    expect(isErrorOf(rpc.users.get, error)).toBe(false);
    expect(isErrorOf(rpc.users.create, error) && error.code === 'CONFLICT' && error.details?.field).toBe(
      'email',
    );
  });

  test('fieldErrors keeps the first fault of each field', () => {
    const details = [
      { path: ['items', 1, 'sku'], message: 'first', code: 'min' },
      { path: ['items', 1, 'sku'], message: 'second', code: 'max' },
      { path: ['constructor'], message: 'odd', code: 'required' },
      { path: [], message: 'whole', code: 'invalid_type' },
    ];
    const fieldsOf = (code: string) => fieldErrors(new RPCClientError('a', { code, message: '', details }));
    expect({ ...fieldsOf('VALIDATION_ERROR') }).toEqual({
      'items.1.sku': 'first',
      constructor: 'odd',
      '': 'whole',
    });
    expect(fieldsOf('CONFLICT')).toEqual({});
    expect(fieldErrors(null)).toEqual({});
  });

  test('fieldErrors reads a Zod error too', () => {
    const { error } = z.object({ tags: z.array(z.string('must be a string')) }).safeParse({ tags: [1] });
    expect({ ...fieldErrors(error) }).toEqual({ 'tags.0': 'must be a string' });
  });
});

describe('retries', () => {
  test.each([
    ['a hang-up', hangUp, 3],
    ['502', reply(502, '<html>'), 3],
    ['503', reply(503, refusal('UNAVAILABLE')), 3],
    ['429', reply(429, refusal('RATE_LIMITED')), 3],
    ['429 with a long Retry-After', reply(429, refusal('RATE_LIMITED'), { 'retry-after': '60' }), 1],
    ['500', reply(500, refusal('INTERNAL_ERROR')), 1],
    ['404', reply(404, refusal('NOT_FOUND')), 1],
  ])('a query that meets %s', async (_, answer, attempts) => {
    const { url, requests } = await mockServer(answer);
    await expect(clientOf({ httpEndpoint: url, retry }).health.query()).rejects.toThrow(RPCClientError);
    expect(requests).toHaveLength(attempts);
  });

  test.each(['3', 'Thu, 01 Jan 2026 00:00:03 GMT'])('Retry-After: %s is waited for', async (after) => {
    vi.useFakeTimers({ now: Date.UTC(2026, 0, 1), toFake: ['setTimeout', 'clearTimeout', 'Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const times: number[] = [];
    const fetch = async () =>
      times.push(Date.now() % 60_000) === 1
        ? new Response('', { status: 429, headers: { 'retry-after': after } })
        : new Response(ok('fine'));
    const result = clientOf({ httpEndpoint: '/rpc', fetch }).health.query();
    while (!vi.getTimerCount()) await new Promise(setImmediate);
    await vi.runAllTimersAsync();
    expect(await result).toBe('fine');
    expect(times).toEqual([0, 3000]);
  });

  test('a plain mutation is sent once, with no key', async () => {
    const { url, requests } = await mockServer(reply(503, ''));
    await expect(clientOf({ httpEndpoint: url, retry }).users.create.mutate({ name: '' })).rejects.toThrow();
    expect(requests.map((r) => r.headers['idempotency-key'])).toEqual([undefined]);
  });

  test('an idempotent mutation has one key for all attempts, and the next call another', async () => {
    const { url, requests } = await mockServer(hangUp, reply(503, ''), reply(200, ok('paid')));
    const { pay } = clientOf({ httpEndpoint: url, retry }).users;
    expect(await pay.mutate({ cents: 1 })).toBe('paid');
    await pay.mutate({ cents: 1 });
    await pay.mutate({ cents: 1 }, { idempotencyKey: 'mine' });
    const [first, ...rest] = requests.map((r) => r.headers['idempotency-key']);
    expect(rest).toEqual([first, first, expect.not.stringMatching(`^${first}$`), 'mine']);
  });

  test.each([
    ['the reply', () => {}],
    ['a retry', reply(503, '')],
  ])('an abort ends the wait for %s', async (_, answer) => {
    const { url, requests } = await mockServer(answer);
    const abort = new AbortController();
    const rpc = clientOf({ httpEndpoint: url, retry: { delayMs: 1e6, maxDelayMs: 1e6 } });
    const result = rpc.health.query(undefined, abort);
    await expect.poll(() => requests).toHaveLength(1);
    abort.abort('left');
    await expect(result).rejects.toBe('left');
  });

  test('an abort ends the wait for headers', async () => {
    const rpc = clientOf({ httpEndpoint: '/rpc', headers: () => new Promise(() => {}) });
    await expect(rpc.health.query(undefined, { signal: AbortSignal.abort('left') })).rejects.toBe('left');
  });
});

describe('names', () => {
  test('awaiting or printing a client sends nothing', async () => {
    const fetch = vi.fn();
    const rpc = clientOf({ httpEndpoint: '/rpc', fetch });
    expect((await rpc) === rpc && (await rpc.users) === rpc.users).toBe(true);
    expect([JSON.stringify(rpc.users.get), `${rpc.users.get}`]).toEqual(['{}', 'users.get']);
    expect(fetch).not.toHaveBeenCalled();
  });

  const names =
    'then client close query subscribe useQuery constructor __proto__ delete call name user-profile';
  test.each(names.split(' '))('%s is a branch and a procedure', async (name) => {
    const { url, requests } = await mockServer(reply(200, ok('')));
    type Branch = { [name: string]: { [name: string]: Query<undefined, string> } };
    const rpc = buildClient<{ query: Branch }>(
      url,
      [{ query: { [name]: { [name]: 0 } } }, [{ type: 'query' }]],
      [],
    );
    await (await rpc.query[name])?.[name]?.query();
    expect(requests[0]?.url).toBe(`/rpc?path=query.${name}.${name}`);
  });

  test('a method is a function like any other', async () => {
    const { url, requests } = await mockServer(reply(200, ok('')));
    const { query } = clientOf(url).echo;
    await Promise.all([query.call(null, 1), query.apply(null, [1]), query.bind(null)(1)]);
    expect(requests.map((r) => r.url)).toEqual(Array(3).fill('/rpc?path=echo&input=1'));
  });
});
