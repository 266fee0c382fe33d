import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import type { Page } from 'playwright-core';
import { describe, expect } from 'vitest';
import { findProgram } from '../../../internal/test/testkit/programs.ts';
import { startBoard } from './servers.ts';
import { markup, openWindow, press, test } from './windows.ts';

const explorer = async () => `${(await startBoard()).url}/explorer/`;
const input = (page: Page) => page.getByLabel('Input', { exact: true });
const result = (page: Page) => page.getByRole('region', { name: 'Result' });
const status = (page: Page) => expect.poll(() => page.getByRole('status').textContent());

async function run(page: Page, text: string) {
  await input(page).fill(text);
  await page.keyboard.press('Control+Enter');
}

async function copy(page: Page, name: string) {
  await press(page, name);
  await page.getByText('Copied').waitFor();
  return page.evaluate(() => navigator.clipboard.readText());
}

test('search leads to a query, which runs with the headers given', async () => {
  const page = await openWindow(await explorer());
  await page.getByRole('heading', { level: 1 }).waitFor();
  await page.keyboard.press('/');
  await page.keyboard.type("team's name");
  expect(await page.getByRole('link').allTextContents()).toEqual(['team query']);
  await page.keyboard.press('Enter');
  await page.getByText('Cache-Control: public, max-age=300').waitFor();
  expect(await copy(page, 'Copy link')).toMatch(/\/explorer\/#team$/);

  await page.getByLabel('Headers').fill('X-Request-ID: from-the-page\nCookie: a=b');
  const request = page.waitForRequest('**/api/rpc?*');
  await press(page, 'Run');
  expect((await request).headers()['x-request-id']).toBe('from-the-page');
  await status(page).toMatch(/^200 OK \d+ ms$/);
  expect(await result(page).textContent()).toMatch(/"name": "Checkout team".*cache-control: public/s);
  await page.getByText("Browsers can't set Cookie").waitFor();
});

test('a mutation runs from its example, and each fault is on the line of its field', async () => {
  const page = await openWindow(`${await explorer()}#tasks.create`, 'ada');
  await page.getByText('must be at most 80 characters long').waitFor();
  await press(page, 'Run');
  await status(page).toContain('200 OK');

  await run(page, '{\n"due": "soon",\n"priority": 7\n}');
  await status(page).toContain('400 VALIDATION_ERROR');
  expect(await page.locator('.line').allTextContents()).toEqual([
    '{title is required',
    '"due": "soon",must be a time in the same form as 2026-03-24',
    expect.stringMatching(/^"priority": 7must be /),
    '}',
  ]);

  await run(page, '{"title": ');
  await status(page).toContain('The input is not JSON');
});

test('a subscription is watched and stopped, and markup in results stays text', async () => {
  const url = await explorer();
  const [watcher, writer] = [
    await openWindow(`${url}#board.live`, 'ben'),
    await openWindow(`${url}#tasks.create`, 'ada'),
  ];
  const opened = watcher.waitForEvent('websocket');
  await press(watcher, 'Subscribe');
  await status(watcher).toBe('Listening 1 event');

  await run(writer, JSON.stringify({ title: markup }));
  await status(watcher).toBe('Listening 2 events');
  for (const page of [writer, watcher]) {
    await result(page).getByText(markup).waitFor();
    expect(await page.locator('main img').count()).toBe(0);
  }

  const socket = await opened;
  await press(watcher, 'Stop');
  await status(watcher).toBe('Stopped 2 events');
  await expect.poll(() => socket.isClosed()).toBe(true);
});

test('a refused subscription and an unknown link say so', async () => {
  const url = await explorer();
  const page = await openWindow(`${url}#activity.watch`);
  await press(page, 'Subscribe');
  await status(page).toContain('UNAUTHORIZED');
  await page.goto(`${url}#no.such`);
  await page.getByText('There is no procedure at no.such.').waitFor();
});

test('a description stays text, and the policy allows no markup at all', async () => {
  const page = await openWindow(`${await explorer()}#team`);
  await page.route('**/catalog.json', async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.text()).replace("The team's name", markup) });
  });
  const response = await page.reload();
  await page.getByText(`${markup} and people.`).waitFor();
  expect(await page.locator('main img').count()).toBe(0);
  expect(response?.headers()['content-security-policy']).toContain("require-trusted-types-for 'script'");
});

describe('a call is copied', () => {
  async function copySignIn(name: string) {
    const page = await openWindow(`${await explorer()}#session.signIn`);
    await input(page).fill(`{"username": "ada", "password": "treerpc", "note": "it's $HOME"}`);
    await page.getByLabel('Headers').fill('X-Request-ID: 7');
    return copy(page, name);
  }

  describe.skipIf(!findProgram('curl'))('as curl', () => {
    test('that a shell runs', async () => {
      const { stdout } = await promisify(exec)(`${await copySignIn('Copy as curl')} --noproxy '*' -i`);
      expect(stdout).toMatch(/x-request-id: 7.*"name":"Ada"/is);
    });
  });

  test('as TypeScript', async () => {
    expect(await copySignIn('Copy as TypeScript')).toMatch(
      /createClient\(.*"X-Request-ID": "7".*await rpc\.session\.signIn\.mutate\(\{\n {2}"username": "ada",/s,
    );
  });
});
