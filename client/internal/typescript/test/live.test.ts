// Patches, and what a page learns of a subscription that gets no events.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { type ClientOptions, connectionOf } from '../runtime/index.js';
import { socketClient } from './fakes.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);

type Board = { rows: { id: number }[]; other: object };

async function watching(options: Partial<ClientOptions> = {}) {
  const client = socketClient(options);
  const seen: Board[] = [];
  const behind: (string | undefined)[] = [];
  const onError = vi.fn();
  const stop = client.rpc.live.subscribe({
    onData: (data) => seen.push(data as Board),
    onBehind: (cause) => behind.push(cause?.code),
    onError,
  });
  const socket = client.newest();
  socket.accept();
  await pass();
  socket.say('started');
  socket.say('data', { data: { rows: [{ id: 1 }, { id: 2 }], other: {} } });
  const patch = (...operations: object[]) => socket.say('patch', { patch: operations });
  return { ...client, socket, seen, behind, onError, stop, patch, connection: connectionOf(client.rpc) };
}

describe('a patch', () => {
  test('keeps the identity of what it leaves alone, and changes no value that the page has', async () => {
    const { seen, patch } = await watching();
    patch({ op: 'move', from: '/rows/1', path: '/rows/0' }, { op: 'replace', path: '/rows/1/id', value: 3 });
    expect(seen.map(({ rows }) => rows.map(({ id }) => id))).toEqual([
      [1, 2],
      [2, 3],
    ]);
    expect(seen[1]?.rows[0]).toBe(seen[0]?.rows[1]);
    expect(seen[1]?.other).toBe(seen[0]?.other);
  });

  test('applies to what the server sent, whatever the page did to its value', async () => {
    const { seen, patch } = await watching();
    seen[0]?.rows.reverse();
    patch({ op: 'remove', path: '/rows/0' });
    expect(seen[1]?.rows).toEqual([{ id: 2 }]);
  });

  test('takes __proto__ for data', async () => {
    const { seen, patch } = await watching();
    patch({ op: 'add', path: '/other/__proto__', value: { a: 1 } });
    patch({ op: 'add', path: '/other/__proto__/b', value: 2 });
    expect(JSON.stringify(seen[2]?.other)).toBe('{"__proto__":{"a":1,"b":2}}');
    expect(Object.getPrototypeOf(seen[2]?.other)).toBe(Object.prototype);
  });

  test.each([
    { op: 'add', path: '/other/__proto__/polluted', value: 1 },
    { op: 'remove', path: '/rows/2' },
    { op: 'add', path: '/rows/3', value: 1 },
    { op: 'replace', path: '/rows/length', value: 0 },
    { op: 'add', path: '/rows/0/id/x', value: 0 },
    { op: 'copy', from: '/rows', path: '/more' },
  ])('that doesn’t apply makes a fresh subscribe: $op $path', async (operation) => {
    const { seen, socket, patch, onError } = await watching();
    patch(operation);
    await pass();
    expect([seen.length, socket.subscribes.length, socket.running.length]).toEqual([1, 2, 1]);
    expect(onError).not.toHaveBeenCalled();
    expect({}).not.toHaveProperty('polluted');
  });

  test('is no longer asked for after two in a row that don’t apply', async () => {
    const { socket, patch } = await watching();
    for (const _ of [1, 2]) {
      patch({ op: 'remove', path: '/none' });
      await pass();
    }
    expect(socket.subscribes).toMatchObject([{ patches: true }, { patches: true }, { patches: false }]);
  });
});

describe('a subscription is behind', () => {
  test('while each resubscribe is accepted and then refused, though the socket is open', async () => {
    const { socket, behind, connection } = await watching();
    const onStateChange = vi.fn();
    connection.onStateChange(onStateChange);
    for (const wait of [1000, 2000]) {
      socket.refuse('UNAVAILABLE');
      await pass(wait);
      socket.say('started');
      expect([connection.state, connection.behind?.code]).toEqual(['open', 'UNAVAILABLE']);
    }
    socket.say('data', { data: {} });
    expect(behind).toEqual(['UNAVAILABLE', 'UNAVAILABLE', undefined]);
    expect(connection.behind).toBeUndefined();
    expect(onStateChange).not.toHaveBeenCalled();
  });

  test('until it is stopped', async () => {
    const { socket, stop, connection } = await watching();
    socket.refuse('UNAVAILABLE');
    const changes: unknown[] = [];
    connection.onChange(() => changes.push(connection.behind));
    stop();
    expect(changes).toEqual([undefined]);
  });

  test('as soon as the browser goes offline', async () => {
    const page = new EventTarget();
    vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
    const { connection, sockets } = await watching();
    page.dispatchEvent(new Event('offline'));
    expect([connection.state, connection.behind?.message]).toEqual([
      'reconnecting',
      'Could not connect to http://rpc.test/api: offline',
    ]);
    page.dispatchEvent(new Event('online'));
    expect(sockets).toHaveLength(2);
  });
});

test('a refused subscription refreshes its credentials, and tries them on a new socket', async () => {
  let token = 'old';
  const { socket, newest } = await watching({
    headers: () => ({ authorization: token }),
    async refreshCredentials() {
      token = 'new';
    },
  });
  socket.refuse('UNAUTHORIZED');
  await pass();
  newest().accept();
  await pass();
  expect(newest()).not.toBe(socket);
  expect(newest().subscribes).toMatchObject([{ authorization: 'new' }]);
});
