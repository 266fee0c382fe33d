// The explorer on the test server, in Chromium. The task board's tests cover its everyday use.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { chromiumPath, launchChromium } from '../../internal/test/testkit/programs.ts';
import { startServer, type TestServer } from '../../internal/test/testkit/server.ts';

describe.skipIf(!chromiumPath)('the explorer', () => {
  let server: TestServer;
  let browser: Browser;
  beforeAll(async () => {
    server = await startServer();
    browser = await launchChromium();
  });
  afterAll(async () => {
    await browser.close();
    await server.stop();
  });

  async function open(procedure: string, prepare?: (page: Page) => Promise<unknown>) {
    const page = await browser.newPage({
      viewport: { width: 1200, height: 500 },
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    const errors: string[] = [];
    page.on('pageerror', (error) => errors.push(error.message));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await prepare?.(page);
    await page.goto(`${server.url}/explorer/#${procedure}`);
    return page;
  }

  const input = (page: Page) => page.getByLabel('Input', { exact: true });
  const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
  const status = (page: Page) => expect.poll(() => page.getByRole('status').textContent());
  const result = (page: Page) => page.getByRole('region', { name: 'Result' });

  async function run(page: Page, text: string) {
    await input(page).fill(text);
    await page.keyboard.press('Control+Enter');
  }

  test('uploads the files that are picked', async () => {
    const page = await open('files.upload');
    const file = (name: string) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(name) });
    await page.getByLabel('files', { exact: true }).setInputFiles([file('a.txt'), file('б.txt')]);
    await run(page, '{"note": "two"}');
    await status(page).toContain('200 OK');
    expect(await result(page).textContent()).toMatch(/"two".*"a\.txt".*"б\.txt"/s);
  });

  test('saves a download under its name', async () => {
    const page = await open('files.bytes');
    await run(page, '{"size": 3, "name": "報告.bin"}');
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Save 報告.bin').click(),
    ]);
    expect([...(await readFile(await download.path()))]).toEqual([0, 1, 2]);
  });

  test("lists a streaming mutation's values, and its error", async () => {
    const page = await open('answers.ask');
    await run(page, '{"n": 2}');
    await status(page).toBe('Complete 2 events');
    await run(page, '{"n": 1, "fail": "CONFLICT"}');
    await status(page).toBe('CONFLICT 1 event');
  });

  test("shows a union's cases, and runs its example", async () => {
    const page = await open('payments.echo');
    await page.getByText('type: "bank"').first().waitFor();
    await button(page, 'Run').click();
    await status(page).toContain('200 OK');
  });

  test('puts the fault of a misspelt member on its line, until that line changes', async () => {
    const page = await open('users.create');
    const lines = () => page.locator('.line').allTextContents();
    const text = '{\n"Name": "Ada",\n"email": "ada",\n"newsletter": true\n}';
    await run(page, text);
    await status(page).toContain('VALIDATION_ERROR');
    expect((await lines()).slice(0, 3)).toEqual([
      '{',
      expect.stringMatching(/^"Name": "Ada",.+/),
      expect.stringContaining('valid email'),
    ]);

    await input(page).fill(text.replace('Name', 'name'));
    expect((await lines()).slice(1, 3)).toEqual(['"name": "Ada",', expect.stringContaining('valid email')]);
  });

  test('copies TypeScript that runs as it is, and warns of an integer that would change', async () => {
    const page = await open('echo');
    async function copy(text: string) {
      await input(page).fill(text);
      await button(page, 'Copy as TypeScript').click();
      await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toContain(text);
      return page.evaluate(() => navigator.clipboard.readText());
    }

    const dir = await mkdtemp(path.join(tmpdir(), 'snippet-'));
    onTestFinished(() => rm(dir, { recursive: true }));
    await symlink(path.resolve('.generated/typescript'), path.join(dir, 'rpc'));
    await writeFile(path.join(dir, 'call.ts'), await copy('"hello"'));
    const { stdout } = await promisify(execFile)(path.resolve('node_modules/.bin/bun'), ['call.ts'], {
      cwd: dir,
    });
    expect(stdout).toBe('hello\n');

    await copy('9007199254740993');
    await page.locator('.notice').getByText("JavaScript can't hold 9007199254740993").waitFor();
  });

  test('runs a mutation once on a double click', async () => {
    const page = await open('counter.add');
    await input(page).fill('{"key": "double", "by": 1}');
    let requests = 0;
    page.on('request', () => requests++);
    await button(page, 'Run').dblclick({ delay: 100 });
    await status(page).toContain('200 OK');
    expect(requests).toBe(1);
  });

  test("keeps a subscription's events when a copy fails", async () => {
    const page = await open('ticks.forever');
    await run(page, '{"everyMs": 50}');
    await result(page).getByText('#1 ').waitFor();
    await input(page).fill('{"everyMs": ');
    await button(page, 'Copy as TypeScript').click();
    await page.getByText('Not copied.').waitFor();
    const shown = await result(page).getByRole('listitem').count();
    await result(page)
      .getByText(`#${shown + 1} `)
      .waitFor();
  });

  test('opens the exact match on Enter', async () => {
    const page = await open('health', (page) =>
      page.route('**/catalog.json', async (route) => {
        const catalog = await (await route.fetch()).json();
        catalog.procedures.unshift({ ...catalog.procedures[0], path: 'admin.users.get' });
        await route.fulfill({ json: catalog });
      }),
    );
    await page.getByLabel('Search procedures').fill('users.get');
    await page.keyboard.press('Enter');
    await page.waitForURL('**/#users.get');
  });

  test('shows the start of a result of 10 MB, and brings it and the link into view', async () => {
    const page = await open('v1.admin.stats');
    await page.route('**/api/rpc?*', (route) =>
      route.fulfill({ json: { ok: true, data: 'x'.repeat(10_000_000) } }),
    );
    await button(page, 'Run').click();
    await page.getByText('Save result.json (10,000,002 bytes)').waitFor();
    for (const element of [page.locator('nav a[aria-current]'), page.getByRole('status')]) {
      const box = await element.boundingBox();
      expect(box?.y).toBeGreaterThanOrEqual(-1);
      expect(box?.y).toBeLessThan(500);
    }
  });

  test('hints at the cause of a failed connection', async () => {
    const page = await open('health');
    await page.route('**/api/rpc?*', (route) => route.abort());
    await button(page, 'Run').click();
    await status(page).toMatch(/^No reply .*server/);
  });
});
