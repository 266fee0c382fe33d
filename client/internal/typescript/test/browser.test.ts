// Files in Chromium. The page and the test server share an origin, through a front server of the test's own.
import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import type { Browser } from 'playwright-core';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import type { RPCClient, UploadProgress } from '#generated/typescript/index.ts';
import { chromiumPath, launchChromium } from '../../../../internal/test/testkit/programs.ts';
import { startServer, type TestServer } from '../../../../internal/test/testkit/server.ts';

declare const rpc: RPCClient; // in the page

describe.skipIf(!chromiumPath)('in Chromium', () => {
  let server: TestServer;
  let browser: Browser;
  let script: string;
  let port: number;
  let userRequests = 0;

  const front = createServer((request, response) => {
    const { url = '', method, headers } = request;
    if (!url.startsWith('/api/')) {
      response.setHeader('content-type', 'text/html');
      return void response.end('<!doctype html><title>App</title>');
    }
    if (url.includes('users.get')) userRequests++;
    const onward = forward(server.url + url, { method, headers }, (reply) => {
      reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers));
    });
    request.pipe(onward).on('error', () => response.destroy());
    response.on('close', () => onward.destroy());
  });

  beforeAll(async () => {
    const entry = path.resolve('.generated/typescript/index.ts');
    const built = await build({
      configFile: false,
      logLevel: 'silent',
      build: { write: false, lib: { entry, name: 'client', formats: ['iife'] } },
    });
    const code = Array.isArray(built) ? built[0]?.output[0].code : expect.unreachable();
    script = `${code}; window.rpc = client.createClient('/api/rpc');`;
    server = await startServer();
    browser = await launchChromium();
    await once(front.listen(0, '127.0.0.1'), 'listening');
    port = (front.address() as AddressInfo).port;
  });

  afterAll(async () => {
    await browser.close();
    front.close();
    await server.stop();
  });

  async function open(host = '127.0.0.1') {
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    await page.goto(`http://${host}:${port}/`);
    await page.addScriptTag({ content: script });
    return page;
  }

  /** Opens a page that uploads 4 MB a second, so that an upload has a middle. */
  async function openSlow() {
    const page = await open();
    const session = await page.context().newCDPSession(page);
    await session.send('Network.enable');
    await session.send('Network.emulateNetworkConditions', {
      offline: false,
      latency: 0,
      downloadThroughput: -1,
      uploadThroughput: 4_000_000,
    });
    return page;
  }

  test('an upload reports its progress', async () => {
    const page = await openSlow();
    const { size, steps } = await page.evaluate(async () => {
      const steps: UploadProgress[] = [];
      const { files } = await rpc.files.upload.mutate(
        { files: [new File([new Uint8Array(3_000_000)], 'zeros')] },
        { onUploadProgress: (progress) => steps.push(progress) },
      );
      return { size: files[0]?.size, steps };
    });
    const sent = steps.map((step) => step.sent);
    expect(size).toBe(3_000_000);
    expect(sent).toEqual(sent.toSorted((a, b) => a - b));
    expect(sent[0]).toBeLessThan(3_000_000);
    expect(sent.at(-1)).toBe(steps.at(-1)?.total);
  });

  test('an upload that is cancelled never reaches its handler', async () => {
    const page = await openSlow();
    const outcome = await page.evaluate(async () => {
      const controller = new AbortController();
      const files = [new File(['small'], 'cancelled'), new File([new Uint8Array(40_000_000)], 'large')];
      const options = { signal: controller.signal, onUploadProgress: () => controller.abort() };
      const upload = await rpc.files.upload.mutate({ files }, options).catch((error) => error.name);
      return [upload, await rpc.files.get.query({ name: 'cancelled' }).catch((error) => error.code)];
    });
    expect(outcome).toEqual(['AbortError', 'NOT_FOUND']);
  });

  test('a refused upload gives its fault, with progress too', async () => {
    const page = await open();
    const error = await page.evaluate(() =>
      rpc.files.avatar
        .mutate({ image: new Blob(['text']) }, { onUploadProgress() {} })
        .catch(({ code, details }) => ({ code, details })),
    );
    expect(error).toMatchObject({ code: 'VALIDATION_ERROR', details: [{ path: ['image'] }] });
  });

  test('an image shows from url(), by the page’s cookie', async () => {
    const page = await open();
    const width = () =>
      page.evaluate(async () => {
        const image = new Image();
        image.src = rpc.files.private.url();
        await image.decode().catch(() => {});
        return image.naturalWidth;
      });
    expect(await width()).toBe(0);
    await page.context().addCookies([{ name: 'session', value: 'user-token', url: page.url() }]);
    expect(await width()).toBe(3);
  });

  test.each([
    ['text/html', '<p>Shown</p><script>localStorage.ran = 1; document.title = "ran"</script>'],
    [
      'image/svg+xml',
      '<svg xmlns="http://www.w3.org/2000/svg"><text>Shown</text><script>localStorage.ran = 1</script></svg>',
    ],
  ])('an uploaded %s file runs no script', async (type, content) => {
    const page = await open();
    const home = page.url();
    const url = await page.evaluate(
      async ({ type, content }) => {
        await rpc.files.upload.mutate({ files: [new File([content], 'page', { type })] });
        return rpc.files.get.url({ name: 'page', inline: true });
      },
      { type, content },
    );
    await page.goto(new URL(url, home).href);
    expect(await page.content()).toContain('Shown');
    expect(await page.title()).not.toBe('ran');
    await page.goto(home);
    expect(await page.evaluate(() => localStorage.length)).toBe(0);
  });

  test.each([
    ['localhost', 403],
    ['127.0.0.1', 200],
  ])('a form on %s gets %i', async (host, status) => {
    const page = await open(host);
    const action = `http://127.0.0.1:${port}/api/rpc?path=files.upload`;
    await page.setContent(`<form method="post" enctype="multipart/form-data" action="${action}">
      <input name="input" value="{}"><input type="file" name="files"><button>Send</button></form>`);
    await page.setInputFiles('[type=file]', {
      name: 'a.txt',
      mimeType: 'text/plain',
      buffer: Buffer.from('a'),
    });
    const reply = page.waitForResponse(action);
    await page.click('button');
    expect((await reply).status()).toBe(status);
  });

  test('a fresh query goes past the browser’s cache', async () => {
    const page = await open();
    const counts = [];
    for (const fresh of [false, false, true]) {
      await page.evaluate((fresh) => rpc.users.get.query({ id: '1' }, { fresh }), fresh);
      counts.push(userRequests);
    }
    expect(counts).toEqual([1, 1, 2]);
  });
});
