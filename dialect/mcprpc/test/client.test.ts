// MCP's official TypeScript client, which holds each structured result to its tool's output schema.
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer, type TestServer } from '../../../internal/test/testkit/server.ts';

let server: TestServer;
beforeAll(async () => {
  const dir = await mkdtemp(path.join(tmpdir(), 'treerpc-mcp-'));
  const executable = path.join(dir, 'server.exe');
  await promisify(execFile)('go', ['build', '-o', executable, '../testdata/server'], {
    cwd: import.meta.dirname,
  });
  server = await startServer({ executable });
  return async () => {
    await server.stop();
    await rm(dir, { recursive: true });
  };
}, 300_000);

async function connect(headers: Record<string, string> = {}) {
  const client = new Client({ name: 'test', version: '1' });
  const transport = new StreamableHTTPClientTransport(new URL(server.url), { requestInit: { headers } });
  await client.connect(transport as Transport); // the SDK's types aren't written for exactOptionalPropertyTypes
  onTestFinished(() => client.close());
  const { tools } = await client.listTools(); // from here on the client checks results
  return { client, tools };
}

const at = '2026-01-02T03:04:05Z';
const reply = { text: 'b', at, tip: { type: 'bank', iban: 'X' }, replies: [] };

test.each([
  { name: 'echo_comment', value: { text: 'a', at, replies: [reply] } },
  { name: 'echo_row', value: { name: 'Ada', seen: null, price: 7, days: [at] } },
  { name: 'echo_payment', value: { value: { type: 'card', expires: at } } },
  { name: 'echo_list', value: { value: [1, 2] } },
])('$name takes what its input schema allows, and returns what its output schema does', async (call) => {
  const { client, tools } = await connect();
  const schema = tools.find((tool) => tool.name === call.name)?.inputSchema ?? false;
  const allows = new Ajv2020({ validateFormats: false, strict: false }).compile(schema);
  expect(allows(call.value)).toBe(true);
  expect(allows({})).toBe(false);

  const result = await client.callTool({ name: call.name, arguments: call.value });
  expect(result.structuredContent).toEqual(call.value);
  expect(result.content).toEqual([{ type: 'text', text: JSON.stringify(call.value) }]);
});

test('a result that may be null is wrapped, and no result is a word', async () => {
  const { client } = await connect();
  const maybe = await client.callTool({ name: 'echo_maybe', arguments: reply });
  expect(maybe.structuredContent).toEqual({ value: reply });
  expect(await client.callTool({ name: 'echo_nothing' })).toEqual({
    content: [{ type: 'text', text: 'Done.' }],
  });
});

test('a fault names its field, and an internal error says nothing', async () => {
  const { client } = await connect();
  const failure = (text: string) => ({ isError: true, content: [{ text: expect.stringContaining(text) }] });
  expect(await client.callTool({ name: 'echo_comment', arguments: { text: '', at } })).toMatchObject(
    failure('"path":["text"]'),
  );
  const internal = await client.callTool({ name: 'test_error_handling' });
  expect(internal).toMatchObject(failure('INTERNAL_ERROR'));
  expect(JSON.stringify(internal)).not.toContain('secret');
  await expect(client.callTool({ name: 'missing' })).rejects.toMatchObject({ code: -32602 });
});

test('credentials reach middleware', async () => {
  const ada = await connect({ Authorization: 'Bearer ada' });
  expect((await ada.client.callTool({ name: 'me' })).structuredContent).toEqual({ value: 'ada' });
  const nobody = await connect();
  expect((await nobody.client.callTool({ name: 'me' })).isError).toBe(true);
});
