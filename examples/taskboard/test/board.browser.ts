import type { Page } from 'playwright-core';
import { expect } from 'vitest';
import { startBoard } from './servers.ts';
import { addTask, cards, feed, markup, openWindow, press, submitTask, test } from './windows.ts';

const open = async (username?: string) => openWindow((await startBoard()).url, username);

async function signIn(page: Page, username: string, password = 'treerpc') {
  await page.getByLabel('Username').fill(username);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
}

const focused = (page: Page) => page.locator(':focus');

test('signing in and out changes the user, with their rights', async () => {
  const page = await open();
  await signIn(page, 'ada', 'wrong');
  await page.getByText("Password doesn't match").waitFor();
  await signIn(page, 'ada');
  await addTask(page, 'By the admin');

  await press(page, 'Sign out');
  await signIn(page, 'dara');
  await cards(page, 'By the admin').waitFor();
  await page.getByText('View only').waitFor();
  expect(await page.getByRole('main').getByRole('button').count()).toBe(0);
});

test("the form shows the schema's faults without a call, and then the server's", async () => {
  const page = await open('ada');
  const calls: unknown[] = [];
  page.on('request', (request) => request.method() === 'POST' && calls.push(request.postDataJSON().input));

  await submitTask(page, '');
  await page.getByText('Title must not be empty').waitFor();
  expect(calls).toEqual([]);

  await page.getByLabel('Title').fill('More for Ben');
  await page.getByLabel('Assignee').selectOption('ben');
  await press(page, 'Add task');
  await page.getByText('Ben has 3 open tasks already').waitFor();
  await expect.poll(() => focused(page).getAttribute('name')).toBe('assignee');

  await page.getByLabel('Assignee').selectOption('chen');
  await press(page, 'Add task');
  await cards(page, 'More for Ben').getByLabel('Chen').waitFor();
});

test('an edit sends only what changed, and an admin can delete', async () => {
  const page = await open('ada');
  const title = 'Translate the payment errors';
  await press(page, title);
  await page.getByLabel('Due date').fill('');
  const request = page.waitForRequest((r) => r.method() === 'POST');
  await press(page, 'Save');
  expect((await request).postDataJSON().input).toEqual({ id: expect.any(Number), due: null });
  await cards(page, title).getByText('Due').waitFor({ state: 'detached' });

  await press(page, title);
  await press(page, 'Delete');
  await press(page, 'Delete for good');
  await cards(page, title).waitFor({ state: 'detached' });
});

test('a move shows before the reply, and is undone if it is refused', async () => {
  const page = await open('ben');
  await cards(page, 'Offer gift wrapping').dragTo(page.getByRole('heading', { name: 'In progress' }));
  await expect.poll(() => feed(page)).toContain('Ben moved Offer gift wrapping to In progress');

  const held = new Promise<() => unknown>((resolve) =>
    page.route('**/api/rpc', (route) => resolve(() => route.continue())),
  );
  const title = 'Write the release notes';
  await cards(page, title).getByLabel('Move to In progress').click();
  await cards(page, title, 'In progress').waitFor();
  await (await held)();
  await page.getByRole('alert').getByText('Only 4 tasks can be in progress').waitFor();
  await cards(page, title, 'To do').waitFor();
});

test('a task can be added and finished by keyboard alone', async () => {
  const page = await open('ben');
  async function tabTo(text: string) {
    await page.getByRole('button', { name: text }).waitFor();
    await expect
      .poll(async () => {
        await page.keyboard.press('Tab');
        return focused(page).allTextContents();
      })
      .toEqual([text]);
  }

  await tabTo('New task');
  await page.keyboard.press('Enter');
  await expect.poll(() => focused(page).getAttribute('name')).toBe('title');
  await page.keyboard.type('No mouse\n');
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  await tabTo('No mouse');
  for (const column of ['In progress', 'Done']) {
    await page.keyboard.press('ArrowRight');
    await cards(page, 'No mouse', column).waitFor();
  }
  await expect.poll(() => feed(page)).toContain('Ben moved No mouse to Done');
});

test('a title that looks like markup stays text', async () => {
  const page = await open('ada');
  await addTask(page, markup);
  await cards(page, markup).waitFor();
  await expect.poll(() => feed(page)).toContain(`Ada created ${markup}`);
  expect(await page.locator('img').count()).toBe(0);
});

/** Holds the next POST back, and resolves to the function that lets it go. */
const holdNextPost = (page: Page) =>
  new Promise<() => unknown>((resolve) =>
    page.route('**/api/rpc', (route) => resolve(() => route.continue().catch(() => {})), { times: 1 }),
  );

test('a due date that is unfinished, impossible or ancient is a fault, and the stored one stays', async () => {
  const page = await open('ada');
  await press(page, 'Translate the payment errors');
  const due = page.getByLabel('Due date');
  for (const [keys, fault] of [
    ['02312027', "Due date is unfinished, or doesn't exist"],
    ['031527', 'Due date must be in the years 2000 to 2099'],
    ['03', "Due date is unfinished, or doesn't exist"],
  ] as const) {
    await due.fill('');
    await page.getByLabel('Priority').focus();
    await page.keyboard.press('Tab');
    await page.keyboard.type(keys);
    await press(page, 'Save');
    await page.getByText(fault).waitFor();
  }
  await press(page, 'Cancel');
  await cards(page, 'Translate the payment errors').getByText('Due').waitFor();
});

test('a double click is one action', async () => {
  const page = await open('ada');
  await cards(page, 'Load-test the order service').getByLabel('Move to In progress').dblclick({ delay: 50 });
  await expect.poll(() => feed(page)).toContain('Ada moved Load-test the order service to In progress');
  expect(await cards(page, '').count()).toBe(3);
  expect(await page.getByRole('alert').or(page.getByRole('dialog')).count()).toBe(0);

  await press(page, 'Offer gift wrapping');
  await page.getByRole('button', { name: 'Delete' }).dblclick({ delay: 50 });
  await press(page, 'Cancel');
  await addTask(page, 'Later');
  expect(await cards(page, 'Offer gift wrapping').count()).toBe(1);
});

test("a move that waits at sign-out is not sent as the next user's", async () => {
  const page = await open('ben');
  await cards(page, 'Offer gift wrapping').waitFor();
  const held = holdNextPost(page);
  await cards(page, 'Offer gift wrapping').getByLabel('Move to In progress').click();
  const release = await held;
  await cards(page, 'Fix rounding', 'In progress').getByLabel('Move to Done').click();
  await press(page, 'Sign out');
  await signIn(page, 'chen ');
  await page.getByRole('button', { name: 'New task' }).waitFor();
  await release();
  await addTask(page, 'As Chen');
  await expect.poll(() => feed(page)).toContain('Chen created As Chen');
  expect(
    (await feed(page)).filter((entry) => /moved (Offer gift|Fix rounding.* to Done)/.test(entry)),
  ).toEqual([]);
});

test("windows follow the browser's session", async () => {
  const first = await open('ada');
  const second = await first.context().newPage();
  await second.goto(first.url());
  await press(second, 'Sign out');
  await first.getByRole('heading', { name: 'Sign in' }).waitFor();
  await signIn(second, 'ben');
  await first.getByRole('banner').getByLabel('Ben').waitFor();
});

test('a save that is refused after its dialog was closed is reported', async () => {
  const page = await open('ada');
  await press(page, 'New task');
  await page.getByLabel('Title').fill('More for Ben');
  await page.getByLabel('Assignee').selectOption('ben');
  const held = holdNextPost(page);
  await press(page, 'Add task');
  const release = await held;
  await press(page, 'Cancel');
  await release();
  await page
    .getByRole('alert')
    .getByText("“More for Ben” wasn't saved. Its assignee is fully booked")
    .waitFor();
});

test('a session that ends while the dialog is open leads to sign-in', async () => {
  const page = await open('ada');
  await cards(page, 'Offer gift wrapping').waitFor();
  await page.context().clearCookies();
  await submitTask(page, 'Too late');
  await page.getByRole('heading', { name: 'Sign in' }).waitFor();
});
