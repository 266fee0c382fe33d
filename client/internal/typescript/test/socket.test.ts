import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { type ClientOptions, connectionOf, type StreamOptions } from '../runtime/index.js';
import { clientOf, socketClient } from './fakes.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);

/** A client with one subscription, whose values and end go to `log`. */
function subscribed(options: Partial<ClientOptions> = {}, stream: StreamOptions = {}) {
  const client = socketClient(options);
  const log: string[] = [];
  const listen = (name = 'a') =>
    client.rpc.room.subscribe(
      { name },
      {
        ...stream,
        onData: (data) => log.push(data),
        onError: (error) => log.push(error.code),
        onComplete: () => log.push('complete'),
      },
    );
  /** Accepts the newest socket, and lets the client subscribe on it. */
  async function accept() {
    client.newest().accept();
    await pass();
    return client.newest();
  }
  return { ...client, log, listen, accept, stop: listen(), connection: connectionOf(client.rpc) };
}

describe('the socket', () => {
  test('opens on first use, is shared, and closes when idle', async () => {
    expect(socketClient().sockets).toEqual([]);
    const { sockets, listen, accept, stop, connection } = subscribed();
    const states = [connection.state];
    connection.onStateChange((state) => states.push(state));
    const stopOther = listen('b');
    const socket = await accept();
    stop();
    await pass(5000);
    expect([sockets.length, socket.running.length, socket.closed]).toEqual([1, 1, false]);
    stopOther();
    await pass(1000);
    expect([socket.running, socket.closed, vi.getTimerCount()]).toEqual([[], true, 0]);
    expect(states).toEqual(['connecting', 'open', 'idle']);
  });

  test.each([
    [{ httpEndpoint: '/api/rpc' }, 'wss://app.test/api/rpc'],
    [{ httpEndpoint: 'http://api.test/rpc' }, 'ws://api.test/rpc'],
    [{ wsEndpoint: 'ws://other.test/ws' }, 'ws://other.test/ws'],
  ])('for %j dials %s', (options, url) => {
    vi.stubGlobal('location', { href: 'https://app.test/page#top' });
    expect(subscribed(options).newest().url).toBe(url);
  });

  test('says what to do where there is no WebSocket', async () => {
    vi.stubGlobal('WebSocket', undefined);
    const onError = vi.fn();
    const rpc = clientOf('http://rpc.test');
    rpc.clock.subscribe({ onData() {}, onError });
    await pass();
    expect(onError.mock.calls).toMatchObject([
      [{ code: 'CLIENT_ERROR', message: expect.stringContaining('option WebSocket') }],
    ]);
    expect(connectionOf(rpc).state).toBe('idle');
  });

  test('waits ever longer on a server that accepts and closes, until one starts', async () => {
    const { sockets, accept } = subscribed();
    const waits = [];
    for (let i = 0; i < 8; i++) {
      const socket = await accept();
      if (i === 7) socket.say('started');
      socket.drop();
      await vi.advanceTimersToNextTimerAsync();
      waits.push((sockets[i + 1]?.dialledAt ?? 0) - socket.dialledAt);
    }
    const shares = waits.map((wait, i) => wait / 1000 / ([1, 2, 4, 8, 16, 30, 30, 1][i] ?? 0));
    expect(shares.filter((share) => share < 0.749 || share > 1)).toEqual([]);
    expect(new Set(shares).size).toBeGreaterThan(1);
  });

  test.each(['online', 'subscribe', 'reconnect'])(
    'tells everyone of giving up, and %s revives it',
    async (how) => {
      const window = new EventTarget();
      vi.stubGlobal('addEventListener', window.addEventListener.bind(window));
      const { sockets, newest, listen, accept, log, connection } = subscribed();
      listen('b');
      (await accept()).say('data', { data: 'one', eventId: 'p1' });
      for (let i = 0; i < 11; i++) {
        newest().drop();
        await vi.advanceTimersToNextTimerAsync();
      }
      expect(log).toEqual(['one', 'CONNECTION_LOST', 'CONNECTION_LOST']);
      expect([sockets.length, connection.state, vi.getTimerCount()]).toEqual([11, 'failed', 0]);

      if (how === 'online') window.dispatchEvent(new Event('online'));
      else if (how === 'subscribe') listen('c');
      else connection.reconnect();
      expect((await accept()).subscribes[1]).toMatchObject({ input: { name: 'b' }, lastEventId: 'p1' });
      expect(sockets).toHaveLength(12);
    },
  );

  test('a tab that comes into view cuts the wait short', async () => {
    const document = Object.assign(new EventTarget(), { hidden: true });
    vi.stubGlobal('document', document);
    const { sockets, newest } = subscribed();
    newest().drop();
    document.dispatchEvent(new Event('visibilitychange'));
    expect(sockets).toHaveLength(1);
    document.hidden = false;
    document.dispatchEvent(new Event('visibilitychange'));
    expect(sockets).toHaveLength(2);
  });

  test('without reconnect, a loss is final', async () => {
    const { accept, listen, log } = subscribed({ reconnect: { enabled: false } });
    (await accept()).drop();
    expect([log, vi.getTimerCount()]).toEqual([['CONNECTION_LOST'], 0]);
    listen('b');
    expect((await accept()).subscribes).toMatchObject([{ input: { name: 'b' } }]);
  });

  test('a dial that hangs is abandoned', async () => {
    const { sockets } = subscribed();
    await pass(21_000);
    expect(sockets.map((socket) => socket.closed)).toEqual([true, false]);
  });

  test('after two missed pongs it dials anew, and ignores the old socket', async () => {
    const { sockets, accept, log } = subscribed({ heartbeatInterval: 5000 });
    const old = await accept();
    await pass(16_000);
    expect(old.sent.map(({ type }) => type)).toEqual(['subscribe', 'ping', 'ping']);
    old.say('data', { data: 'stale' });
    old.drop();
    (await accept()).say('data', { data: 'fresh' });
    expect([sockets.length, log]).toEqual([2, ['fresh']]);
  });

  test('stays up when timers run a minute late', async () => {
    const { sockets, accept } = subscribed();
    const socket = await accept();
    for (let i = 0; i < 5; i++) {
      vi.setSystemTime(Date.now() + 60_000);
      await vi.advanceTimersToNextTimerAsync();
      socket.say('pong');
    }
    expect([sockets.length, socket.sent.length]).toEqual([1, 6]);
  });

  test('sends no pings when told not to', async () => {
    const socket = await subscribed({ heartbeatEnabled: false }).accept();
    await pass(600_000);
    expect([socket.sent.length, socket.closed]).toEqual([1, false]);
  });

  test('drops the one subscription whose input the server finds too large', async () => {
    const { accept, listen, log } = subscribed();
    listen('x'.repeat(1000));
    (await accept()).drop(1009);
    await pass(1000);
    expect((await accept()).subscribes).toMatchObject([{ input: { name: 'a' } }]);
    expect(log).toEqual(['PAYLOAD_TOO_LARGE']);
  });

  test('survives nonsense and a callback that throws', async () => {
    const { rpc, accept, log } = subscribed();
    rpc.clock.subscribe({ onData: () => expect.unreachable('mine') });
    const socket = await accept();
    for (const data of ['<html>', 'null', '7', '{"type":"data","id":"?"}']) socket.onmessage?.({ data });
    socket.say('data');
    socket.say('data', { id: socket.subscribes[0]?.id, data: 'one' });
    expect(log).toEqual(['one']);
    expect(() => vi.advanceTimersByTime(0)).toThrow('mine');
  });
});

describe('a subscription', () => {
  test('sends its latest position and a fresh token each time', async () => {
    let n = 0;
    const headers = async () => ({ Authorization: `Bearer ${++n}` });
    const { sockets, accept, connection } = subscribed({ headers }, { lastEventId: 'p0' });
    (await accept()).say('data', { data: '', eventId: 'p3' });
    connection.reconnect();
    (await accept()).say('position', { eventId: 'p5' });
    connection.reconnect();
    await accept();
    expect(sockets.flatMap((s) => s.subscribes).map((m) => `${m.lastEventId} ${m.authorization}`)).toEqual([
      'p0 Bearer 1',
      'p3 Bearer 2',
      'p5 Bearer 3',
    ]);
  });

  test.each([
    ['reconnect', 1],
    ['unsubscribe', 0],
  ])('with a slow token and a %s meanwhile, subscribes %i times', async (what, count) => {
    const headers = () => new Promise<Headers>((resolve) => setTimeout(resolve, 200, new Headers()));
    const { sockets, accept, stop, connection } = subscribed({ headers });
    await accept();
    await pass(100);
    if (what === 'unsubscribe') stop();
    else connection.reconnect();
    if (what === 'reconnect') await accept();
    await pass(500);
    expect(sockets.flatMap((socket) => socket.sent)).toHaveLength(count);
  });

  test('a token that fails is an error at first, and retried once it has started', async () => {
    const headers = vi.fn(async () => ({})).mockRejectedValueOnce(new Error('offline'));
    const { accept, listen, log, connection } = subscribed({ headers });
    const socket = await accept();
    listen();
    await pass();
    socket.say('started');
    headers.mockRejectedValueOnce(new Error('offline'));
    connection.reconnect();
    const next = await accept();
    await pass(1000);
    expect([log, next.subscribes.length]).toEqual([['CLIENT_ERROR'], 1]);
  });

  test('ends once, and hears nothing after it is stopped', async () => {
    const { accept, listen, log } = subscribed();
    const socket = await accept();
    for (const type of ['complete', 'complete', 'data']) socket.say(type, { data: 'late' });
    const stop = listen();
    await pass();
    stop();
    stop();
    socket.say('data', { data: 'late' });
    expect(log).toEqual(['complete']);
    expect(socket.sent.map(({ type }) => type)).toEqual(['subscribe', 'subscribe', 'unsubscribe']);
  });

  test.each(['UNAUTHORIZED', 'FORBIDDEN', 'EVENTS_LOST', 'TEAPOT'])(
    'reports %s at the start',
    async (code) => {
      const { sockets, accept, log } = subscribed();
      (await accept()).refuse(code);
      await pass(60_000);
      expect([log, sockets.flatMap((socket) => socket.sent).length]).toEqual([[code], 1]);
    },
  );

  test('outlives each token, on a new socket, until a fresh one is refused', async () => {
    const { sockets, accept, log } = subscribed();
    for (let i = 0; i < 3; i++) {
      const socket = await accept();
      socket.say('started');
      await pass(2000);
      socket.refuse('UNAUTHORIZED');
    }
    expect(log).toEqual([]);
    (await accept()).refuse('UNAUTHORIZED');
    expect([sockets.length, log]).toEqual([4, ['UNAUTHORIZED']]);
  });

  test('does not dial for ever when its handler refuses it', async () => {
    const { sockets, accept, log } = subscribed();
    for (let i = 0; i < 2; i++) {
      const socket = await accept();
      socket.say('started');
      socket.refuse('UNAUTHORIZED');
    }
    expect([sockets.length, log]).toEqual([2, ['UNAUTHORIZED']]);
  });

  test.each(['UNAVAILABLE', 'RATE_LIMITED'])('resumes after %s, but not for ever', async (code) => {
    const { accept, log } = subscribed({ reconnect: { maxAttempts: 2 } }, { lastEventId: 'p1' });
    const socket = await accept();
    for (let i = 1; i <= 3; i++) {
      expect(log).toEqual([]);
      socket.say('started');
      socket.refuse(code);
      await pass(700 * i);
      expect(socket.subscribes).toHaveLength(i);
      await pass(300 * i);
    }
    expect([log, socket.subscribes.map((m) => m.lastEventId)]).toEqual([[code], ['p1', 'p1', 'p1']]);
  });

  test('starts afresh after EVENTS_LOST, and tells onReset once it is attached', async () => {
    const onReset = vi.fn();
    const { accept, log } = subscribed({}, { lastEventId: 'p1', onReset });
    const socket = await accept();
    socket.refuse('EVENTS_LOST');
    await pass();
    socket.say('started');
    expect(onReset).not.toHaveBeenCalled();
    socket.say('position', { eventId: 'q1' });
    await pass(5000);
    expect(onReset).toHaveBeenCalledOnce();
    expect([log, socket.subscribes.map((m) => m.lastEventId)]).toEqual([[], ['p1', null]]);
  });
});

describe('for await', () => {
  async function reading(options = {}) {
    const { rpc, newest } = socketClient();
    const values = rpc.room.subscribe({ name: 'a' }, options);
    const first = values.next();
    newest().accept();
    await pass();
    return { values, first, socket: newest() };
  }

  test('yields what came before an error, then throws it', async () => {
    const { values, first, socket } = await reading();
    for (const data of ['1', '2']) socket.say('data', { data });
    socket.refuse('FORBIDDEN');
    expect([(await first).value, (await values.next()).value]).toEqual(['1', '2']);
    await expect(values.next()).rejects.toMatchObject({ code: 'FORBIDDEN' });
  });

  test('unsubscribes when the loop is left, having told only the positions that it passed', async () => {
    const onPosition = vi.fn();
    const { values, first, socket } = await reading({ onPosition });
    for (const data of ['1', '2', '3']) socket.say('data', { data, eventId: data });
    await first;
    for await (const _ of values) break;
    expect([socket.running, onPosition.mock.calls]).toEqual([[], [['1']]]);
  });

  test('throws the reason of an abort', async () => {
    const abort = new AbortController();
    const { first, socket } = await reading({ signal: abort.signal });
    abort.abort('left');
    await expect(first).rejects.toBe('left');
    expect(socket.running).toEqual([]);
  });

  test('ends a loop that falls too far behind', async () => {
    const { values, first, socket } = await reading({ maxBuffered: 1 });
    for (const data of ['1', '2']) socket.say('data', { data });
    expect([(await first).value, socket.running]).toEqual(['1', []]);
    await expect(values.next()).rejects.toMatchObject({ code: 'EVENTS_LOST' });
  });
});
