// Each check copies the generator's default output into a project, and builds and runs it with that platform's tools.
import assert from 'node:assert/strict';
import { cp, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { after, before, test } from 'node:test';
import { bin, freePort, here, launchChromium, run, scratch, serve, serveGo } from './harness.mjs';

// What programs/exercise.ts returns.
const exercised = 'ok 7 a.txt hello 1,2 1,2 true mocked true';

let testServer;
let browser;

before(async () => {
  await rm(scratch, { recursive: true, force: true });
  await mkdir(scratch);
  await run(here, ['go', 'build', '-o', scratch, '../guide', '../../../internal/testserver']);
  await run(scratch, ['./guide', '-generate', 'generated/guide']);
  await run(scratch, ['./testserver', '-generate', 'generated']);
  await rm(path.join(scratch, 'generated/typescript/trpc.ts'));
  testServer = await serveGo('testserver');
  browser = await launchChromium();
});

after(async () => {
  testServer?.stop();
  await browser?.close();
});

/** Makes a project with the test server's client in ./rpc, the program that uses it, and the given files. */
async function project(name, files) {
  const dir = path.join(scratch, name);
  await cp(path.join(scratch, 'generated/typescript'), path.join(dir, 'rpc'), { recursive: true });
  await cp(path.join(here, 'programs/exercise.ts'), path.join(dir, 'exercise.ts'));
  for (const [file, content] of Object.entries(files)) {
    await writeFile(path.join(dir, file), typeof content === 'string' ? content : JSON.stringify(content));
  }
  return dir;
}

/** Opens a page in a browser session of its own. The test fails if the page throws. */
async function open(t, url, cookies = []) {
  const context = await browser.newContext();
  context.setDefaultTimeout(120_000);
  await context.addCookies(cookies.map((cookie) => ({ ...cookie, url })));
  const page = await context.newPage();
  const thrown = [];
  page.on('pageerror', (error) => thrown.push(error.message));
  t.after(async () => {
    await context.close();
    assert.deepEqual(thrown, []);
  });
  await page.goto(url);
  return page;
}

const endpoint = () => `${testServer.url}/api/rpc`;

/** Returns a program that prints what exercise returns. It must end by itself, holding no socket or timer. */
const main = (specifier) =>
  `import { exercise } from '${specifier}';
  exercise('${endpoint()}').then(console.log);`;

// Node 20 has a WebSocket only behind this flag.
const nodeFlags = globalThis.WebSocket ? [] : ['--experimental-websocket'];

for (const type of ['module', 'commonjs']) {
  test(`Node, compiled by tsc as a ${type} package under nodenext`, async () => {
    const compilerOptions = {
      module: 'nodenext',
      strict: true,
      skipLibCheck: true,
      outDir: 'out',
      types: [],
    };
    const dir = await project(`node-${type}`, {
      'package.json': { type },
      'tsconfig.json': { compilerOptions, files: ['main.ts'] },
      'main.ts': main('./exercise.js'),
    });
    await importWithExtension(dir, '.js');
    await run(dir, [bin('tsc')]);
    assert.equal((await run(dir, [process.execPath, ...nodeFlags, 'out/main.js'])).trim(), exercised);
  });
}

test('Node, running the source', { skip: !process.features.typescript && 'needs Node 22.18' }, async () => {
  const dir = await project('node-source', {
    'package.json': { type: 'module' },
    'main.ts': main('./exercise.ts'),
  });
  await importWithExtension(dir, '.ts');
  assert.equal((await run(dir, [process.execPath, 'main.ts'])).trim(), exercised);
});

/** Makes the project's own program import the client as its platform demands. The client stays as it is. */
async function importWithExtension(dir, extension) {
  const file = path.join(dir, 'exercise.ts');
  await writeFile(file, (await readFile(file, 'utf8')).replace(/(from '\.\/rpc\/\w+)'/g, `$1${extension}'`));
}

test('Bun', async () => {
  const dir = await project('bun', { 'main.ts': main('./exercise') });
  assert.equal((await run(dir, [bin('bun'), 'main.ts'])).trim(), exercised);
});

test('Jest with ts-jest', async () => {
  const dir = await project('jest', {
    'package.json': { jest: { preset: 'ts-jest' } },
    'tsconfig.json': {
      compilerOptions: {
        target: 'es2016',
        module: 'commonjs',
        strict: true,
        esModuleInterop: true,
        skipLibCheck: true,
      },
    },
  });
  await cp(path.join(here, 'programs/client.spec.ts'), path.join(dir, 'client.spec.ts'));
  const command = [process.execPath, ...nodeFlags, bin('jest'), '--runInBand', '--no-cache'];
  await run(dir, command, { ENDPOINT: endpoint(), EXPECTED: exercised });
});

test('Vite', async (t) => {
  const port = await freePort();
  const proxy = { '/api': { target: testServer.url, ws: true } };
  const dir = await project('vite', {
    'package.json': { type: 'module' },
    'vite.config.js': `export default ${JSON.stringify({ preview: { host: '127.0.0.1', port, proxy } })};`,
    'index.html': '<!doctype html><output></output><script type="module" src="main.ts"></script>',
    'main.ts': `import { exercise } from './exercise';
      document.querySelector('output').textContent = await exercise('/api/rpc');`,
  });
  await run(dir, [bin('vite'), 'build']);
  const preview = await serve(dir, [bin('vite'), 'preview'], /Local/);
  t.after(preview.stop);
  const page = await open(t, `http://127.0.0.1:${port}`);
  assert.equal(await page.locator('output:not(:empty)').textContent(), exercised);
});

for (const bundler of ['turbopack', 'webpack']) {
  test(`Next.js with ${bundler}`, async (t) => {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const api = await serveGo('guide', '-origin', url);
    t.after(api.stop);

    const dir = path.join(scratch, bundler);
    await cp(path.join(here, 'next'), dir, { recursive: true });
    await cp(path.join(scratch, 'generated/guide'), path.join(dir, 'rpc'), { recursive: true });
    await cp(path.join(scratch, 'generated/typescript'), path.join(dir, 'app/entries/rpc'), {
      recursive: true,
    });
    const env = { API_URL: api.url, NEXT_PUBLIC_SOCKET_URL: `${api.url}/api/rpc` };
    assert.match(
      await run(dir, [bin('next'), 'build', `--${bundler}`], env),
      /ƒ \/\s/,
      'the page is dynamic',
    );
    const next = await serve(dir, [bin('next'), 'start', '-H', '127.0.0.1', '-p', `${port}`], /Ready/, env);
    t.after(next.stop);

    const ada = await open(t, url, [{ name: 'name', value: 'Ada' }]);
    const bob = await open(t, url, [{ name: 'name', value: 'Bob' }]);
    for (const page of [ada, bob]) await page.getByText('Live', { exact: true }).waitFor();
    await ada.getByLabel('Title').fill('Water the tree');
    await ada.keyboard.press('Enter');
    await bob.getByText('Water the tree').waitFor();

    // The server's HTML has the list and each user's own name, before any script has run.
    for (const name of ['Ada', 'Bob']) {
      const html = await (await fetch(url, { headers: { cookie: `name=${name}` } })).text();
      assert.match(html, new RegExp(`<h1>${name}</h1>.*<li>Water the tree</li>`));
    }
    assert.match(await (await fetch(`${url}/entries`)).text(), /<p>mocked true function<\/p>/);
  });
}
