// A real Chromium, and what a person does in it.
import type { Browser, Page } from 'playwright-core';
import { afterAll, test as anyTest, expect, onTestFinished } from 'vitest';
import { chromiumPath, launchChromium } from '../../../internal/test/testkit/programs.ts';

let browser: Browser | undefined;
afterAll(() => browser?.close());

export const test = anyTest.skipIf(!chromiumPath);

export const markup = '<img src=x onerror=alert(1)>';

/** Opens a window with cookies of its own. A script error, an alert or a breach of a page's policy fails the test. */
export async function openWindow(url: string, username?: string): Promise<Page> {
  browser ??= await launchChromium();
  const context = await browser.newContext({
    locale: 'en-US',
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const surprises: string[] = [];
  page.on('pageerror', (error) => surprises.push(error.message));
  page.on('dialog', (dialog) => surprises.push(`alert: ${dialog.message()}`));
  page.on(
    'console',
    (line) => /Content.Security.Policy|Trusted/.test(line.text()) && surprises.push(line.text()),
  );
  onTestFinished(async () => {
    await context.close();
    expect(surprises).toEqual([]);
  });

  if (username) {
    const data = { path: 'session.signIn', type: 'mutation', input: { username, password: 'treerpc' } };
    expect((await context.request.post(new URL('/api/rpc', url).href, { data })).status()).toBe(200);
  }
  await page.goto(url);
  return page;
}

export const press = (page: Page, name: string) => page.getByRole('button', { name, exact: true }).click();

export const column = (page: Page, name: string) => page.getByRole('region', { name });

export const cards = (page: Page, title: string, within = 'To do') =>
  column(page, within).getByRole('listitem').filter({ hasText: title });

export const connection = (page: Page, state: string) =>
  page.getByLabel('Connection').getByText(state).waitFor();

export async function submitTask(page: Page, title: string) {
  await press(page, 'New task');
  await page.getByLabel('Title').fill(title);
  await press(page, 'Add task');
}

export async function addTask(page: Page, title: string) {
  await submitTask(page, title);
  await page.getByRole('dialog').waitFor({ state: 'detached' });
}

/** The feed's entries so far, newest first. */
export const feed = (page: Page) => page.getByLabel('Activity').locator('li p').allTextContents();

/** Scrolls until there are no older entries. */
export async function wholeFeed(page: Page) {
  const activity = page.getByLabel('Activity');
  await expect
    .poll(async () => {
      await activity.evaluate((element) => element.scrollTo(0, element.scrollHeight));
      return activity.textContent();
    })
    .toContain('That is everything.');
  return feed(page);
}
