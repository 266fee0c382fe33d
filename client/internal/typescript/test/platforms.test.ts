// The generated client in plain Node, in Bun, and as a bundle.
import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startServer, type TestServer } from '../../../../internal/test/testkit/server.ts';

const entry = path.resolve('.generated/typescript/index.ts');
let server: TestServer;
let dir: string;
let bundle: string;

beforeAll(async () => {
  server = await startServer();
  dir = await mkdtemp(path.join(tmpdir(), 'treerpc-'));
  const input = path.join(dir, 'entry.ts');
  await writeFile(input, `export { createClient } from ${JSON.stringify(entry)};`);
  const built = await build({
    configFile: false,
    logLevel: 'silent',
    build: {
      write: false,
      modulePreload: false,
      rolldownOptions: { input, preserveEntrySignatures: 'strict' },
    },
  });
  bundle = 'output' in built ? built.output[0].code : expect.unreachable();
  await writeFile(path.join(dir, 'client.mjs'), bundle);
});

afterAll(() => Promise.all([server.stop(), rm(dir, { recursive: true })]));

test('createClient is at most 7,000 bytes, minified and gzipped', async ({ annotate }) => {
  const size = gzipSync(bundle).length;
  await annotate(`${size} bytes`);
  expect(bundle).toContain('createClient');
  expect(bundle).not.toMatch(/new Date|useState|NOT_IMPLEMENTED/); // dates, React and mocks
  expect(size).toBeLessThanOrEqual(7000);
});

// Each program must also end by itself, which shows that an idle client holds no socket or timer.
test.each([
  ['Node', process.execPath, './client.mjs', `(await import('${import.meta.resolve('ws')}')).WebSocket`],
  ['Bun', path.resolve('node_modules/.bin/bun'), entry, 'undefined'],
])('%s queries and subscribes', async (name, runtime, client, webSocket) => {
  const program = path.join(dir, `${name}.mjs`);
  await writeFile(
    program,
    `import { createClient } from ${JSON.stringify(client)};
    const rpc = createClient({ httpEndpoint: '${server.url}/api/rpc', WebSocket: ${webSocket} });
    const seen = [(await rpc.health.query()).status, (await rpc.counter.add.mutate({ key: '${name}', by: 7 })).value];
    for await (const { n } of rpc.ticks.count.subscribe({ n: 2 })) seen.push(n);
    console.log(seen.join());`,
  );
  const { stdout } = await promisify(execFile)(runtime, [program], { timeout: 30_000 });
  expect(stdout.trim()).toBe('ok,7,1,2');
});
