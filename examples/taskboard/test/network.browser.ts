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

  test('a window whose instance loses Redis says so, and recovers', async () => {
    const [flag = '', address = ''] = await startRedis();
    const link = await startRelay(Number(address.split(':')[1]));
    const network = await startRelay((await startBoard([flag, new URL(link.url).host])).port);
    const page = await openWindow(network.url, 'ben');
    await connection(page, 'Live');
    await cards(page, 'Offer gift wrapping').waitFor();

    link.cut();
    await cards(page, 'Offer gift wrapping').getByLabel('Move to In progress').click();
    await page.getByRole('alert').getByText("can't be reached").waitFor();
    await cards(page, 'Offer gift wrapping', 'To do').waitFor();
    network.cut();
    network.connected = true;
    await connection(page, 'Out of date');

    link.connected = true;
    await connection(page, 'Live');
    await addTask(page, 'After the outage');
    await expect.poll(() => feed(page)).toContain('Ben created After the outage');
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
    await page.getByRole('alert').getByText("The server didn't answer").waitFor();
    relay.maxLost = 0;
    await press(page, 'Add task');
    await expectOneTask();
  });

  test('in the words that the form has by then', async () => {
    const { relay, page, expectOneTask } = await setUp(Number.POSITIVE_INFINITY);
    await page.getByRole('alert').waitFor();
    relay.maxLost = 0;
    await page.getByLabel('Title').fill('Only once, reworded');
    await page.getByRole('button', { name: 'Add task' }).dblclick();
    await expectOneTask();
    await cards(page, 'Only once, reworded').waitFor();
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

test('a move made offline fails, and the page says that it is offline', async () => {
  const page = await openWindow((await startBoard()).url, 'ben');
  await cards(page, 'Offer gift wrapping').waitFor();
  await page.context().setOffline(true);
  await connection(page, 'Offline');
  await cards(page, 'Offer gift wrapping').getByLabel('Move to In progress').click();
  await page.getByRole('alert').getByText('You are offline').waitFor();
  await cards(page, 'Offer gift wrapping', 'To do').waitFor();
});

test('a move whose reply is lost is not said to have failed', async () => {
  const relay = await startRelay((await startBoard()).port);
  relay.loseRepliesTo = '["tasks","move"]';
  const page = await openWindow(relay.url, 'ben');
  await cards(page, 'Offer gift wrapping').getByLabel('Move to In progress').click();
  await page.getByRole('alert').getByText('may or may not have moved').waitFor();
  await cards(page, 'Offer gift wrapping', 'In progress').waitFor();
});

test('after an error of the server, the same form can add its task', async () => {
  const page = await openWindow((await startBoard()).url, 'ada');
  // The server keeps the error for that key, and repeats it.
  let spoilt: string | undefined;
  await page.route('**/api/rpc', (route) => {
    const key = route.request().headers()['idempotency-key'];
    spoilt ??= key;
    const json = { ok: false, error: { code: 'INTERNAL_ERROR', message: 'Internal error' } };
    return key === spoilt ? route.fulfill({ status: 500, json }) : route.continue();
  });
  await submitTask(page, 'Second try');
  await page.getByRole('alert').getByText('Something went wrong on the server').waitFor();
  await press(page, 'Add task');
  await cards(page, 'Second try').waitFor();
});

test('a failed overview blames neither service, and the feed comes back by itself', async () => {
  const page = await openWindow((await startBoard()).url, 'ada');
  await page.route(/path=(overview|activity\.list)/, (route) =>
    route.fulfill({ status: 500, body: 'Broken' }),
  );
  await page.reload();
  await page.getByText("The overview couldn't be loaded").waitFor();
  await page.getByText("The activity couldn't be loaded").waitFor();
  await page.unrouteAll();
  await expect.poll(() => feed(page)).toContain('Ada created Offer gift wrapping');
  expect(await page.getByRole('alert').count()).toBe(0);
});
