import { createSubmit } from './rpc/forms';
import { createClient, RPCClientError } from './rpc/index';
import { queryKey } from './rpc/react';
import { createMockClient } from './rpc/testing';
import { inputs } from './rpc/zod';

/** Uses each entry file and each kind of procedure of the test server, and returns what it saw. */
export async function exercise(httpEndpoint: string): Promise<string> {
  const rpc = createClient({ httpEndpoint, batch: true });
  const [health] = await Promise.all([rpc.health.query(), rpc.nothing.query()]);
  const add = createSubmit(rpc.counter.add, (saved) => saved);
  const counter = await add({ key: `${Math.random()}`, by: 7 });

  await rpc.files.upload.mutate({ files: [new File(['hello'], 'a.txt')] });
  const file = await rpc.files.get.query({ name: 'a.txt' });

  const streamed: number[] = [];
  for await (const { n } of rpc.answers.ask.stream({ n: 2 })) streamed.push(n);
  const ticks: number[] = [];
  for await (const { n } of rpc.ticks.count.subscribe({ n: 2 })) ticks.push(n);

  const mock = createMockClient({ echo: () => 'mocked' });
  const unhandled = await mock.health.query().catch((error) => error);
  return [
    health.status,
    counter.value,
    file.name,
    await file.text(),
    streamed,
    ticks,
    inputs.text.echo.safeParse({ text: '' }).success && queryKey(rpc.echo).length === 2,
    await mock.echo.query(),
    unhandled instanceof RPCClientError,
  ].join(' ');
}
