// The guide's application in a real browser, behind Vite's development server.
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { chromiumPath, launchChromium } from '../../../internal/test/testkit/programs.ts';
import { startServer } from '../../../internal/test/testkit/server.ts';

const run = (file: string, ...args: string[]) =>
  promisify(execFile)(file, args, { cwd: import.meta.dirname });

test('two tabs share a live list, across a restart of the server', { timeout: 180_000 }, async ({ skip }) => {
  if (!chromiumPath) return skip('needs chromium');
  const dir = await mkdtemp(path.join(tmpdir(), 'treerpc-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  const executable = path.join(dir, 'guide');
  await run('go', 'build', '-o', executable, '.');
  await run(executable, '-generate', 'web/src/rpc');
  let server = await startServer({ executable });
  onTestFinished(() => server.stop());

  const vite = await createServer({
    root: path.join(import.meta.dirname, 'web'),
    cacheDir: path.join(dir, 'cache'),
    logLevel: 'silent',
    server: { host: '127.0.0.1', port: 0, watch: null, proxy: { '/api': { target: server.url } } },
  });
  onTestFinished(() => vite.close());
  const url = (await vite.listen()).resolvedUrls?.local[0] ?? expect.unreachable();
  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  const thrown: Error[] = [];
  const [writer, reader] = [await browser.newPage(), await browser.newPage()];
  for (const page of [writer, reader]) await page.on('pageerror', (error) => thrown.push(error)).goto(url);
  async function add(title: string) {
    await writer.getByLabel('Title').fill(title);
    await writer.keyboard.press('Enter');
  }
  const list = () => reader.getByRole('listitem').allTextContents();

  await add('');
  await expect.poll(() => writer.getByRole('alert').textContent()).toMatch(/^must /);
  await add('Water the tree');
  await expect.poll(list).toEqual(['Water the tree']);

  await server.stop('SIGKILL');
  server = await startServer({ executable, port: server.port });
  await add('Start over');
  await expect.poll(list).toEqual(['Start over']);
  expect(thrown).toEqual([]);
});
