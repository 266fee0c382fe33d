import { describe, expect } from 'vitest';
import { redisServer, startBoard, startRedis, startRelay } from './servers.ts';
import {
  addTask,
  cards,
  connection,
  feed,
  openWindow,
  press,
  submitTask,
  test,
  wholeFeed,
} from './windows.ts';

async function expectSharedBoard(first: string, second: string) {
  const [ada, ben] = [await openWindow(first, 'ada'), await openWindow(second, 'ben')];
  await cards(ben, 'Offer gift wrapping').waitFor();
  await addTask(ada, 'Shared');
  await cards(ben, 'Shared').getByLabel('Move to In progress').click();
  await cards(ada, 'Shared', 'In progress').waitFor();
  for (const page of [ada, ben]) {
    await expect
      .poll(async () => (await feed(page)).slice(0, 2))
      .toEqual(['Ben moved Shared to In progress', 'Ada created Shared']);
  }
}

test('a change in one window appears in another', async () => {
  const { url } = await startBoard();
  await expectSharedBoard(url, url);
});

describe.skipIf(!redisServer)('with Redis', () => {
  test('a change appears in a window on another instance', async () => {
    const redis = await startRedis();
    await expectSharedBoard((await startBoard(redis)).url, (await startBoard(redis)).url);
  });

  test('a window that is cut off while its instance restarts ends with each entry once', async () => {
    const redis = await startRedis();
    const [steady, restarted] = [await startBoard(redis), await startBoard(redis)];
    const relay = await startRelay(restarted.port);
    const [ada, ben] = [await openWindow(steady.url, 'ada'), await openWindow(relay.url, 'ben')];
    const history = await wholeFeed(ben);
    await addTask(ada, 'Before');
    await expect.poll(() => feed(ben)).toContain('Ada created Before');

    const reloads: string[] = [];
    ben.on('request', (request) => request.url().includes('activity.list') && reloads.push(request.url()));
    relay.cut();
    await connection(ben, 'Reconnecting');
    await addTask(ada, 'While cut');
    await restarted.stop('SIGKILL');
    await addTask(ada, 'While down');
    await startBoard(redis, restarted.port);
    expect(await feed(ben)).toHaveLength(history.length + 1);
    relay.connected = true;
    await connection(ben, 'Live');
    await addTask(ada, 'After');

    const added = ['After', 'While down', 'While cut', 'Before'].map((title) => `Ada created ${title}`);
    await expect.poll(() => feed(ben)).toEqual([...added, ...history]);
    expect(await wholeFeed(await openWindow(restarted.url, 'chen'))).toEqual([...added, ...history]);
    expect(reloads, 'the feed resumed, and was not loaded again').toEqual([]);
    await cards(ben, 'While down').waitFor();
  });
});

describe('a mutation whose reply is lost creates one task', () => {
  async function setUp(maxLost: number) {
    const server = await startBoard();
    const relay = Object.assign(await startRelay(server.port), {
      loseRepliesTo: '["tasks","create"]',
      maxLost,
    });
    const page = await openWindow(relay.url, 'ada');
    await submitTask(page, 'Only once');

    async function expectOneTask() {
      await page.getByRole('dialog').waitFor({ state: 'detached' });
      expect(relay.lostReplies).toBeGreaterThan(0);
      const later = await openWindow(server.url, 'ben');
      await cards(later, 'Only once').first().waitFor();
      expect(await cards(later, 'Only once').count()).toBe(1);
    }
    return { relay, page, expectOneTask };
  }

  test('when it is sent again unasked', async () => {
    const { expectOneTask } = await setUp(2);
    await expectOneTask();
  });

  test('when the client gives up and the user presses again', async () => {
    const { relay, page, expectOneTask } = await setUp(Number.POSITIVE_INFINITY);
    await page.getByRole('alert').getByText('No reply').waitFor();
    relay.maxLost = 0;
    await press(page, 'Add task');
    await expectOneTask();
  });
});

test('the page works while an upstream service is down', async () => {
  const page = await openWindow((await startBoard(['-down', 'builds'])).url, 'ada');
  await page.getByText('Build status is unavailable').waitFor();
  expect(await page.getByText('Version 2.4 ships on').count()).toBe(1);
});

test('a window whose session is gone after a restart asks to sign in', async () => {
  const server = await startBoard();
  const page = await openWindow(server.url, 'ada');
  await cards(page, 'Offer gift wrapping').waitFor();
  await server.stop();
  await startBoard([], server.port);
  await page.getByRole('heading', { name: 'Sign in' }).waitFor();
});

test('a part that fails to load says so, and can be tried again', async () => {
  const page = await openWindow((await startBoard()).url, 'ada');
  await page.route(/activity\.list/, (route) => route.fulfill({ status: 500, body: 'Broken' }), { times: 1 });
  await page.reload();
  await page.getByRole('alert').getByText("The activity couldn't be loaded").waitFor();
  await press(page, 'Try again');
  await expect.poll(() => feed(page)).toContain('Ada created Offer gift wrapping');
});
