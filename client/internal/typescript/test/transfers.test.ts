// Files, streams and batches, with the generated client and the real test server.
import { createHash } from 'node:crypto';
import { MutationObserver, QueryClient } from '@tanstack/react-query';
import { afterAll, beforeAll, describe, expect, expectTypeOf, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { type ClientOptions, createClient, fieldErrors } from '#generated/typescript/index.ts';
import { mutationOptions } from '#generated/typescript/react.ts';
import { startServer, type TestServer } from '../../../../internal/test/testkit/server.ts';
import { startProxy } from './proxy.js';

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.stop());

const connect = (options: Partial<ClientOptions> = {}, url = server.url) =>
  createClient({ httpEndpoint: `${url}/api/rpc`, WebSocket, ...options });

const running = async () => (await connect().debug.stats.query()).running;

describe('files', () => {
  test('go up as a File or a Blob, beside the rest of the input', async () => {
    const files = [new File(['one'], 'a.txt', { type: 'text/plain' }), new Blob(['three'])];
    const rpc = connect({ headers: { 'Content-Type': 'application/json' } });
    expect(await rpc.files.upload.mutate({ note: 'Hi', files })).toMatchObject({
      note: 'Hi',
      files: [
        {
          name: 'a.txt',
          contentType: 'text/plain',
          sha256: createHash('sha256').update('one').digest('hex'),
        },
        { size: 5 },
      ],
    });
  });

  test.each(['plain.txt', 'отчёт 報告 😀.txt', 'a "b"; c=d%20.txt'])('keep the name %s', async (name) => {
    const rpc = connect();
    await rpc.files.upload.mutate({ files: [new File([name], name, { type: 'text/csv' })] });
    const file = await rpc.files.get.query({ name });
    expectTypeOf(file).toEqualTypeOf<File>();
    expect([file.name, await file.text()]).toEqual([name, name]);
    expect(file.type).toMatch(/^text\/csv/);
    expect(await (await fetch(rpc.files.get.url({ name }))).text()).toBe(name);
  });

  test('go through mutationOptions, with the options of the call', async () => {
    const { upload } = connect().files;
    const spy = vi.spyOn(upload, 'mutate');
    const onUploadProgress = vi.fn();
    const observer = new MutationObserver(new QueryClient(), mutationOptions(upload, { onUploadProgress }));
    expect(await observer.mutate({ files: [new Blob(['four'])] })).toMatchObject({ files: [{ size: 4 }] });
    expect(spy.mock.calls[0]?.[1]).toEqual({ onUploadProgress });
  });

  test('are refused by their field', async () => {
    const image = new File(['no picture'], 'a.png', { type: 'image/png' });
    const error = await connect()
      .files.avatar.mutate({ image })
      .catch((error) => error);
    expect(Object.keys(fieldErrors(error))).toEqual(['image']);
  });

  test('are sent again, with their key, after a lost reply', async () => {
    const send = vi.fn(fetch).mockImplementationOnce(async (url, init) => {
      await fetch(url, init);
      throw new TypeError('lost');
    });
    const { files } = await connect({ fetch: send }).files.upload.mutate({ files: [new Blob(['twice'])] });
    expect([files[0]?.size, send.mock.calls.length]).toEqual([5, 2]);
  });

  test('that fail midway are an error, never a short file', async () => {
    const rpc = connect({ retry: { enabled: false } });
    await expect(rpc.files.csv.query({ rows: 1, fail: true })).rejects.toMatchObject({ code: 'CONFLICT' });
    await expect(rpc.files.csv.query({ rows: 50_000, fail: true })).rejects.toMatchObject({
      code: 'NETWORK_ERROR',
    });
  });

  test('stop coming when the call is aborted', async () => {
    const controller = new AbortController();
    const download = connect().files.csv.query({ rows: 1_000_000_000 }, { signal: controller.signal });
    await expect.poll(running).toBe(1);
    controller.abort('enough');
    await expect(download).rejects.toBe('enough');
    await expect.poll(running).toBe(0);
  });
});

describe('a streaming mutation', () => {
  async function collect(values: AsyncIterable<{ n: number }>, onValue = () => {}) {
    const log: unknown[] = [];
    try {
      for await (const { n } of values) {
        log.push(n);
        onValue();
      }
    } catch (error) {
      log.push(error);
    }
    return log;
  }

  test('gives its values, and then its end or its error', async () => {
    const { ask } = connect().answers;
    expect(await collect(ask.stream({ n: 3 }))).toEqual([1, 2, 3]);
    const failed = await collect(ask.stream({ n: 1, fail: 'CONFLICT' }));
    expect(failed).toMatchObject([1, { code: 'CONFLICT' }]);
    expect(failed[1]).not.toHaveProperty('outcomeUnknown');
    expect(await collect(ask.stream({ n: 0, fail: 'FORBIDDEN' }))).toMatchObject([{ status: 403 }]);
  });

  test('ends its handler when the loop is left', async () => {
    for await (const _ of connect().answers.ask.stream({ n: 1000, everyMs: 1000 })) {
      expect(await running()).toBe(1);
      break;
    }
    await expect.poll(running).toBe(0);
  });

  test('that is cut is an error, and never runs again', async () => {
    const proxy = await startProxy(server.port);
    const values = connect({}, proxy.url).answers.ask.stream({ n: 9, everyMs: 60_000, key: 'cut' });
    const log = await collect(values, () => {
      proxy.cut();
      proxy.restore();
    });
    expect(log).toMatchObject([1, { code: 'NETWORK_ERROR', outcomeUnknown: true }]);
    expect(await connect().counter.get.query({ key: 'cut' })).toEqual({ value: 1 });
    await expect.poll(running).toBe(0);
  });
});

describe('a batch', () => {
  function batching(options: Partial<ClientOptions> = {}) {
    const sizes: number[] = []; // of each request; 0 for a call that went alone
    const rpc = connect({
      batch: true,
      fetch(url, init) {
        sizes.push(JSON.parse((init.body as string | undefined) ?? '{}').batch?.length ?? 0);
        return fetch(url, init);
      },
      ...options,
    });
    return { rpc, sizes };
  }

  test('gives each call its own result, error and abort, as soon as it has one', async () => {
    const { rpc, sizes } = batching();
    const controller = new AbortController();
    const slow = rpc.slow.wait.query({ ms: 60_000 }, { signal: controller.signal });
    const quick = await Promise.allSettled([rpc.echo.query('é'), rpc.account.me.query()]);
    expect(quick).toMatchObject([{ value: 'é' }, { reason: { code: 'UNAUTHORIZED', status: 401 } }]);
    controller.abort('enough');
    await expect(slow).rejects.toBe('enough');
    expect(sizes).toEqual([3]);
    await expect.poll(running).toBe(0);
  });

  test('leaves out mutations, downloads, cached queries, long inputs and other headers', async () => {
    const { rpc, sizes } = batching();
    await Promise.all([
      rpc.health.query(),
      rpc.nothing.query(),
      rpc.chat.send.mutate({ room: 'a', text: 'b' }),
      rpc.files.image.query(),
      rpc.users.get.query({ id: '1' }),
      rpc.echo.query('x'.repeat(2000)),
      rpc.health.query(undefined, { headers: { 'X-Other': '1' } }),
    ]);
    expect(sizes.sort()).toEqual([0, 0, 0, 0, 0, 2]);
  });

  test('is split at the server’s limit', async () => {
    const { rpc, sizes } = batching();
    const inputs = Array.from({ length: 150 }, (_, n) => n);
    expect(await Promise.all(inputs.map((n) => rpc.echo.query(n)))).toEqual(inputs);
    expect(sizes).toEqual([100, 50]);
  });

  test('counts each call against a rate limit, and passes on the wait', async () => {
    const { rpc } = batching({ headers: { 'X-Test-Key': 'batch' }, retry: { enabled: false } });
    const results = await Promise.allSettled(Array.from({ length: 6 }, () => rpc.limited.byKey.query()));
    const refused = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
    expect(refused).toMatchObject([{ code: 'RATE_LIMITED' }]);
    expect(refused[0].retryAfterMs).toBeGreaterThanOrEqual(1000);
  });
});

test('a subscribe carries the headers that the router lists, and no others', async () => {
  const rpc = connect({ headers: { 'X-Tenant': 'acme', 'X-Unlisted': 'no' } });
  const onData = vi.fn();
  onTestFinished(rpc.tenant.watch.subscribe({ onData }));
  await expect.poll(() => onData.mock.calls).toEqual([[{ tenant: 'acme' }]]);
});

test('onOutdated hears of a procedure that is gone, and not of a missing row', async () => {
  const onOutdated = vi.fn();
  const rpc = connect({ onOutdated, fetch: (url, init) => fetch(url.replace('health', 'gone'), init) });
  await expect(rpc.users.get.query({ id: 'none' })).rejects.toMatchObject({ code: 'NOT_FOUND' });
  expect(onOutdated).not.toHaveBeenCalled();
  await expect(rpc.health.query()).rejects.toMatchObject({ code: 'NOT_FOUND', reason: 'UNKNOWN_PROCEDURE' });
  expect(onOutdated).toHaveBeenCalledOnce();
});
