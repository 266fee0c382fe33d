// The guide's application in a real browser, behind Vite's development server.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';
import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../../internal/testkit/server.ts';

const run = (file: string, ...args: string[]) =>
  promisify(execFile)(file, args, { cwd: import.meta.dirname });

const executablePath = (process.env.PATH ?? '')
  .split(path.delimiter)
  .map((dir) => path.join(dir, 'chromium'))
  .find((file) => existsSync(file));

test('two tabs share a live list, across a restart of the server', { timeout: 180_000 }, async ({ skip }) => {
  if (!executablePath)
    return process.env.CI ? expect.unreachable('CI must have chromium') : skip('needs chromium');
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
  const browser = await chromium.launch({ executablePath });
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
