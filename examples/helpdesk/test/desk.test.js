import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { call, entries, openWindow, press, signIn, submitTicket, tickets, url, visit } from './desk.js';

const ada = 'ada@acme.example';
const ben = 'ben@acme.example';
const gil = 'gil@globex.example';

test('a visitor signs in and out', async () => {
  const page = await openWindow();
  await page.goto('/tickets/1', { waitUntil: 'networkidle' });
  await page.getByLabel('Email').fill(ada);
  await page.getByLabel('Password').fill('wrong');
  await press(page, 'Sign in');
  await page.getByText("password doesn't match").waitFor();

  await page.getByLabel('Password').fill('treerpc');
  await press(page, 'Sign in');
  await page.getByText('Live', { exact: true }).waitFor();
  const otherTab = await visit(await page.context().newPage(), '/');

  await press(page, 'Sign out');
  await page.getByLabel('Password').waitFor();
  await otherTab.getByLabel('Password').waitFor();
});

test('the server renders a page that needs no script to be read', async () => {
  const page = await signIn(ada, { javaScriptEnabled: false });
  await page.goto('/');
  await page.getByRole('link', { name: 'Charged twice' }).click();
  await entries(page).getByText('The payment provider shows both charges.').waitFor();
});

test("a change shows in a colleague's window, and never in another company's", async () => {
  const author = await visit(await signIn(ada), '/');
  const colleague = await visit(await signIn(ben), '/');
  const stranger = await signIn(gil);
  const heard = [];
  stranger.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => heard.push(payload)));
  await visit(stranger, '/');

  await submitTicket(author, 'A secret of Acme');
  await tickets(colleague).getByText('A secret of Acme').waitFor();
  // Globex's own, later change shows that its window had the time to hear of Acme's.
  await submitTicket(stranger, 'A secret of Globex');
  await tickets(stranger).getByText('A secret of Globex').waitFor();

  expect(heard.join()).toContain('A secret of Globex');
  expect(heard.join()).not.toMatch(/Acme|Charged twice/);
  await colleague.reload();
  expect(await colleague.content()).not.toContain('Globex');
});

test("no procedure reaches another company's ticket, file or staff", async () => {
  const insider = await visit(await signIn(ada), '/tickets/3');
  await insider.getByLabel('Message').fill('Our size chart');
  await insider
    .getByLabel('Files')
    .setInputFiles({ name: 'sizes.txt', mimeType: 'text/plain', buffer: Buffer.from('M') });
  await press(insider, 'Send reply');
  const file = await insider.getByRole('link', { name: 'sizes.txt' }).getAttribute('href');
  const { data: staff } = await call(insider, 'query', 'people');
  const stranger = await signIn(gil);

  expect((await insider.request.get(file)).status()).toBe(200);
  expect((await stranger.request.get(file)).status()).toBe(404);
  expect((await stranger.goto('/tickets/3')).status()).toBe(404);
  const input = { id: 3, status: 'solved', body: 'Hello', assigneeId: null };
  for (const name of ['setStatus', 'assign', 'addNote', 'reply', 'draft']) {
    expect((await call(stranger, 'mutation', `tickets.${name}`, input)).error.code, name).toBe('NOT_FOUND');
  }
  const poached = await call(stranger, 'mutation', 'tickets.assign', { id: 6, assigneeId: staff[0].id });
  expect(poached.error.code).toBe('VALIDATION_ERROR');
  expect(await (await stranger.request.get('/api/rpc?path=queue.export')).text()).not.toContain('frame size');
});

test('a viewer can only read, and only an admin can export', async () => {
  const viewer = await visit(await signIn('dara@acme.example'), '/tickets/2');
  expect(await viewer.getByLabel('Message').count()).toBe(0);
  expect((await call(viewer, 'mutation', 'tickets.addNote', { id: 2, body: 'Hi' })).error.code).toBe(
    'FORBIDDEN',
  );
  expect((await call(await signIn(ben), 'query', 'queue.export')).error.code).toBe('FORBIDDEN');

  const admin = await visit(await signIn(ada), '/');
  await submitTicket(admin, '=1+1, "quoted"');
  await tickets(admin).getByText('=1+1').waitFor();
  const [download] = await Promise.all([
    admin.waitForEvent('download'),
    admin.getByText('Export as CSV').click(),
  ]);
  expect(download.suggestedFilename()).toBe('acme-tickets.csv');
  expect(await readFile(await download.path(), 'utf8')).toContain(
    `,"'=1+1, ""quoted""",someone@example.com,open,`,
  );
});

test('the timeline shows each kind of entry as it happens', async () => {
  const watcher = await visit(await signIn(ben), '/tickets/1');
  const page = await visit(await signIn(ada), '/tickets/1');

  await page.getByLabel('Message').fill('Probably a worn cassette.');
  await press(page, 'Add note');
  await entries(watcher).getByText('worn cassette').waitFor();

  await press(page, 'Draft');
  await expect.poll(() => page.getByLabel('Message').inputValue(), { interval: 10 }).toContain('Thank you');
  await page.getByRole('button', { name: 'Draft' }).waitFor();
  await press(page, 'Send reply');
  await entries(watcher).getByText('Ada, Acme Bicycles').waitFor();

  await page.getByLabel('Status').selectOption('waiting');
  await entries(watcher).getByText('Marked as Waiting').waitFor();
  await page.getByLabel('Assignee').selectOption({ label: 'Ben' });
  await expect.poll(() => watcher.getByLabel('Assignee').locator(':checked').textContent()).toBe('Ben');
});

test('a draft can be stopped midway', async () => {
  const page = await visit(await signIn(ben), '/tickets/4');
  // The page presses Stop itself at the first word, so that a slow test can't be too late.
  await page.evaluate(() => {
    const box = document.querySelector('textarea');
    const stop = () =>
      [...document.querySelectorAll('button')].find((button) => button.textContent === 'Stop');
    new MutationObserver(() => box.value && stop()?.click()).observe(box, {
      childList: true,
      subtree: true,
      characterData: true,
    });
  });
  await press(page, 'Draft');

  await expect.poll(() => page.getByLabel('Message').inputValue()).toContain('Thank');
  await page.getByRole('button', { name: 'Draft' }).waitFor();
  expect(await page.getByLabel('Message').inputValue()).not.toContain('Acme Bicycles');
});

test('an attachment goes up with progress, and an image is shown', async () => {
  const page = await visit(await signIn(ben), '/tickets/5');
  const image = { name: 'bell ①.png', mimeType: 'image/png', buffer: await page.screenshot() };
  const sized = (size) => ({
    name: 'video.bin',
    mimeType: 'application/octet-stream',
    buffer: Buffer.alloc(size),
  });
  await page.getByLabel('Message').fill('A new one is on its way.');

  await page.getByLabel('Files').setInputFiles(sized(6 << 20));
  await press(page, 'Send reply');
  await page.getByText('must be a file of at most 5 MiB').waitFor();

  const network = await page.context().newCDPSession(page);
  const slow = { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput: 1 << 20 };
  await network.send('Network.emulateNetworkConditions', slow);
  await page.getByLabel('Files').setInputFiles([image, sized(3 << 20)]);
  await press(page, 'Send reply');
  await page.waitForFunction(() => {
    const value = document.querySelector('progress')?.value;
    return value > 0 && value < 1;
  });

  const shown = entries(page).getByRole('link', { name: 'bell ①.png' }).locator('img');
  await expect.poll(() => shown.evaluate((img) => img.naturalWidth)).toBe(1280);
});

test('a ticket whose replies are lost is opened once, however often it is sent', async () => {
  const page = await visit(await signIn(ben), '/');
  await page.route('**/api/rpc', async (route) => {
    await route.fetch();
    await route.abort();
  });
  await submitTicket(page, 'Only once');
  await page.getByText('may or may not be saved').waitFor();

  await page.unroute('**/api/rpc');
  await press(page, 'Open ticket');
  await page.getByLabel('Subject').waitFor({ state: 'detached' });

  const { data: queue } = await call(page, 'query', 'queue.get', { status: 'open' });
  expect(queue.filter(({ subject }) => subject === 'Only once')).toHaveLength(1);
});

test("an agent's tools act as the token's owner", async () => {
  const page = await visit(await signIn(gil), '/tickets/7');
  const { data: token } = await call(page, 'mutation', 'session.newToken');
  async function callTool(name, input) {
    const reply = await fetch(`${url}/mcp`, {
      method: 'POST',
      headers: {
        Authorization: `Bearer ${token}`,
        Accept: 'application/json, text/event-stream',
        'Content-Type': 'application/json',
      },
      body: JSON.stringify({
        jsonrpc: '2.0',
        id: 1,
        method: 'tools/call',
        params: { name, arguments: input },
      }),
    });
    return reply.text();
  }

  await callTool('tickets_addNote', { id: 7, body: 'Paused by an agent.', idempotencyKey: 'one' });
  await entries(page).getByText('Paused by an agent.').waitFor();
  expect(await callTool('tickets_get', { id: 2 })).toContain('There is no such ticket');
});
