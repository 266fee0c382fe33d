// The built help desk on a throwaway database, and a real Chromium.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, vi } from 'vitest';

export let url;
let desk;
let browser;

async function freePorts(count) {
  const probes = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(probes.map((probe) => once(probe, 'listening')));
  const ports = probes.map((probe) => String(probe.address().port));
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')));
  return ports;
}

function findChromium() {
  const folders = process.env.PATH.split(path.delimiter);
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const found = names.flatMap((name) => folders.map((folder) => path.join(folder, name))).find(existsSync);
  if (!found) throw new Error('These tests need chromium on the PATH');
  return found;
}

beforeAll(async () => {
  const [PORT, WEB_PORT] = await freePorts(2);
  url = `http://127.0.0.1:${PORT}`;
  // The tests change the sample data, so they never use the developer's own database.
  const env = { ...process.env, PORT, WEB_PORT, DATABASE_URL: '', NODE_ENV: 'production' };
  desk = spawn('./with-postgres', ['./start'], { env, stdio: ['ignore', 'ignore', 'inherit'] });
  browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-background-networking'],
  });
  const isUp = async () => expect((await fetch(`${url}/sign-in`)).status).toBe(200);
  await vi.waitFor(isUp, { timeout: 90_000, interval: 250 });
});

afterAll(async () => {
  await browser?.close();
  desk.kill();
  if (desk.exitCode === null) await once(desk, 'exit');
});

/** Opens a window with cookies of its own. An error on the page, as from hydration, fails the test. */
export async function openWindow(options = {}) {
  const context = await browser.newContext({ baseURL: url, ...options });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  onTestFinished(async () => {
    await context.close();
    expect(errors).toEqual([]);
  });
  return page;
}

/** Calls a procedure with a window's cookies, and returns the reply's envelope. */
export async function call(page, type, procedure, input) {
  const reply = await page.request.post('/api/rpc', { data: { type, path: procedure, input } });
  return reply.json();
}

export async function signIn(email, options) {
  const page = await openWindow(options);
  expect(await call(page, 'mutation', 'session.signIn', { email, password: 'treerpc' })).toMatchObject({
    ok: true,
  });
  return page;
}

/** Opens a page, and waits until it is live. */
export async function visit(page, address) {
  await page.goto(address);
  await page.getByLabel('Connection').getByText('Live', { exact: true }).waitFor();
  return page;
}

export const press = (page, name) => page.getByRole('button', { name, exact: true }).click();

export const tickets = (page) => page.getByLabel('Tickets').getByRole('listitem');

export const entries = (page) => page.getByLabel('Timeline').getByRole('listitem');

export async function submitTicket(page, subject) {
  await press(page, 'New ticket');
  await page.getByLabel('Subject').fill(subject);
  await page.getByLabel('Customer').fill('someone@example.com');
  await page.getByLabel('Question').fill('What now?');
  await press(page, 'Open ticket');
}
