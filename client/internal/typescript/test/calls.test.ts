// What a call tells of its outcome, and the options that watch over every call.
import { AbortController as NativeAbortController } from 'abort-controller';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { connectionOf, type RPCClientError } from '../runtime/index.js';
import { clientOf, hangUp, mockServer, ok, refusal, reply } from './fakes.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

const never = () => new Promise<Response>(() => {});
const failureOf = (call: Promise<unknown>) =>
  call.then(
    () => expect.unreachable(),
    (error: RPCClientError) => error,
  );
const retry = { delayMs: 1 };

describe('timeoutMs', () => {
  test('fails a mutation with an unknown outcome, and a query without one', async () => {
    const { url } = await mockServer(() => {});
    const rpc = clientOf({ httpEndpoint: url, timeoutMs: 20 });
    expect(await failureOf(rpc.users.create.mutate({ name: 'a' }))).toMatchObject({
      code: 'TIMEOUT',
      outcomeUnknown: true,
      message: 'No reply in 20 ms; the outcome is unknown',
    });
    const error = await failureOf(rpc.health.query());
    expect([error.code, error.outcomeUnknown]).toEqual(['TIMEOUT', undefined]);
  });

  test('of a call replaces the client’s, and 0 or Infinity lifts it', async () => {
    vi.useFakeTimers();
    const rpc = clientOf({ httpEndpoint: '/rpc', timeoutMs: 10, fetch: never });
    const ended: number[] = [];
    for (const timeoutMs of [500, 0, Number.POSITIVE_INFINITY]) {
      rpc.health.query(undefined, { timeoutMs }).catch(() => ended.push(timeoutMs));
    }
    await vi.advanceTimersByTimeAsync(499);
    expect(ended).toEqual([]);
    await vi.advanceTimersByTimeAsync(3_600_000);
    expect(ended).toEqual([500]);
  });

  test('leaves no doubt about a mutation that was never sent', async () => {
    const rpc = clientOf({ httpEndpoint: '/rpc', timeoutMs: 5, headers: () => new Promise(() => {}) });
    expect(await failureOf(rpc.users.create.mutate({ name: 'a' }))).not.toHaveProperty('outcomeUnknown');
  });
});

test.each([
  ['a lost reply', [hangUp], true],
  ['a gateway’s timeout', [reply(504, 'Gateway Timeout')], true],
  ['a lost reply, then a rate limit', [hangUp, reply(429, refusal('RATE_LIMITED'))], true],
  ['a lost reply, then the answer', [hangUp, reply(409, refusal('CONFLICT'))], undefined],
  ['a proxy’s refusal', [reply(413, 'Too large')], undefined],
])('outcomeUnknown after %s', async (_, replies, unknown) => {
  const { url } = await mockServer(...replies);
  const error = await failureOf(clientOf({ httpEndpoint: url, retry }).users.pay.mutate({ cents: 1 }));
  expect(error.outcomeUnknown).toBe(unknown);
});

describe('something between client and server', () => {
  test.each([
    [401, 'UNAUTHORIZED', 'Unauthorized'],
    [403, 'FORBIDDEN', 'Forbidden'],
    [413, 'BAD_RESPONSE', 'Payload Too Large'],
    [431, 'BAD_RESPONSE', 'Request Header Fields Too Large'],
  ])('that answers a bare %i gives %s', async (status, code, name) => {
    const { url } = await mockServer(reply(status, ''));
    const message = expect.stringContaining(`${status} ${name}`);
    expect(await failureOf(clientOf(url).health.query())).toMatchObject({ code, status, message });
  });

  test('that redirects is named', async () => {
    const { url } = await mockServer(
      reply(301, '', { location: '/moved' }),
      reply(400, refusal('BAD_REQUEST')),
    );
    const error = await failureOf(clientOf(url).users.create.mutate({ name: 'a' }));
    expect(error.message).toMatch(/^No; redirected to http.*\/moved$/);
  });

  test('that answers with its own page is no file, no stream and no batch', async () => {
    const { url } = await mockServer(reply(200, '<h1>Sign in</h1>'));
    const rpc = clientOf({ httpEndpoint: url, batch: true });
    const calls = [rpc.download.query(), rpc.ask.stream().next(), rpc.health.query(), rpc.echo.query(1)];
    for (const error of await Promise.all(calls.map(failureOf))) {
      expect(error).toMatchObject({ code: 'BAD_RESPONSE', message: expect.stringContaining('Sign in') });
    }
  });

  test('that cuts a batch makes only the unanswered calls try again', async () => {
    const first = `${JSON.stringify({ index: 1, status: 200, ok: true, data: 'one' })}\n{"index":0,`;
    const cut = reply(200, first, { 'content-type': 'application/x-ndjson' });
    const { url, requests } = await mockServer(cut, reply(200, ok('again')));
    const rpc = clientOf({ httpEndpoint: url, batch: true, retry });
    expect(await Promise.all([rpc.echo.query(0), rpc.echo.query(1)])).toEqual(['again', 'one']);
    expect(requests[1]?.url).toBe('/rpc?path=echo&input=0');
  });
});

test('onError hears once of each failure, and not of an abort', async () => {
  const { url } = await mockServer(reply(503, refusal('UNAVAILABLE')));
  const onError = vi.fn();
  const rpc = clientOf({ httpEndpoint: url, retry, onError });
  const error = await failureOf(rpc.health.query());
  await failureOf(rpc.health.query(undefined, { signal: AbortSignal.abort() }));
  expect(onError.mock.calls).toEqual([[error]]);
});

describe('refreshCredentials', () => {
  function expiring(refresh: (rpc: ReturnType<typeof clientOf>) => unknown, good = 'new') {
    const session = { token: 'old', sent: [] as string[] };
    const refreshCredentials = vi.fn(async () => {
      const result = await refresh(rpc);
      session.token = 'new';
      return result;
    });
    const rpc = clientOf({
      httpEndpoint: '/rpc',
      headers: () => ({ authorization: session.token }),
      refreshCredentials,
      async fetch(_, init) {
        const token = new Headers(init.headers).get('authorization') ?? '';
        session.sent.push(token);
        return token === good
          ? new Response(ok('in'))
          : new Response(refusal('UNAUTHORIZED'), { status: 401 });
      },
    });
    return { rpc, session, refreshCredentials };
  }

  test('runs once for calls that are refused together, and each is repeated', async () => {
    const { rpc, refreshCredentials } = expiring(() => {});
    const calls = [rpc.health.query(), rpc.users.create.mutate({ name: 'a' })];
    expect(await Promise.all(calls)).toEqual(['in', 'in']);
    expect(refreshCredentials).toHaveBeenCalledOnce();
  });

  test.each([
    ['its token is refused too', () => {}, ['old', 'new']],
    ['it returns false', () => false, ['old']],
    ['it throws', () => Promise.reject(new Error('no')), ['old']],
  ])('leaves the call UNAUTHORIZED if %s', async (_, refresh, sent) => {
    const { rpc, session } = expiring(refresh, 'none');
    expect((await failureOf(rpc.health.query())).code).toBe('UNAUTHORIZED');
    expect(session.sent).toEqual(sent);
  });

  test('doesn’t wait for itself when its own call is refused', async () => {
    vi.useFakeTimers();
    const { rpc, refreshCredentials } = expiring((rpc) => rpc.users.create.mutate({ name: 'a' }));
    const failure = failureOf(rpc.health.query());
    await vi.waitFor(() => expect(vi.getTimerCount()).toBe(1));
    await vi.runAllTimersAsync();
    expect((await failure).code).toBe('UNAUTHORIZED');
    expect(refreshCredentials).toHaveBeenCalledOnce();
  });
});

test('reset ends a call that waits to be retried', async () => {
  const { url, requests } = await mockServer(reply(503, refusal('UNAVAILABLE')));
  const rpc = clientOf({ httpEndpoint: url, retry: { delayMs: 60_000, maxDelayMs: 60_000 } });
  const failure = failureOf(rpc.users.pay.mutate({ cents: 1 }));
  await expect.poll(() => requests.length).toBe(1);
  connectionOf(rpc).reset();
  expect((await failure).name).toBe('AbortError');
});

test('only Next.js’s own signals pass from headers as they are', async () => {
  const throwing = (digest: string) => {
    const thrown = Object.assign(new Error('thrown'), { digest });
    return failureOf(
      clientOf({ httpEndpoint: '/rpc', headers: () => Promise.reject(thrown) }).health.query(),
    );
  };
  expect((await throwing('DYNAMIC_SERVER_USAGE')).message).toBe('thrown');
  expect((await throwing('NEXT_REDIRECT;replace;/login;307;')).message).toBe('thrown');
  expect((await throwing('12345')).code).toBe('CLIENT_ERROR');
});

test('works with React Native’s globals', async () => {
  const events = 'data: {"type":"data","data":"a"}\n\ndata: {"type":"complete"}\n\n';
  const keys: (string | null)[] = [];
  const rpc = clientOf({
    httpEndpoint: 'http://rpc.test',
    async fetch(_, { headers, body }) {
      keys.push(new Headers(headers).get('idempotency-key'));
      if (!body) return never();
      const streams = `${body}`.includes('ask');
      const type = new Headers({ 'content-type': streams ? 'text/event-stream' : 'application/json' });
      return { status: 200, headers: type, text: async () => (streams ? events : ok('paid')) } as Response;
    },
  });
  vi.stubGlobal('AbortController', NativeAbortController);
  for (const name of ['crypto', 'TextDecoder', 'DOMException', 'structuredClone'])
    vi.stubGlobal(name, undefined);

  expect([await rpc.users.pay.mutate({ cents: 1 }), await rpc.users.pay.mutate({ cents: 1 })]).toEqual([
    'paid',
    'paid',
  ]);
  expect(new Set(keys).size).toBe(2);
  const values = [];
  for await (const value of rpc.ask.stream()) values.push(value);
  expect(values).toEqual(['a']);

  const controller = new AbortController();
  const failure = failureOf(rpc.health.query(undefined, { signal: controller.signal }));
  controller.abort();
  expect((await failure).name).toBe('AbortError');
});

test('a client is plain objects, so a spy or a stub takes', async () => {
  const fetch = vi.fn();
  const rpc = clientOf({ httpEndpoint: '/rpc', fetch });
  vi.spyOn(rpc.echo, 'query').mockResolvedValue('spied');
  rpc.health.query = async () => 'stubbed';
  expect([await rpc.echo.query(1), await rpc.health.query()]).toEqual(['spied', 'stubbed']);
  expect(Object.keys(rpc.users)).toEqual(['get', 'page', 'create', 'pay']);
  expect(fetch).not.toHaveBeenCalled();
});
