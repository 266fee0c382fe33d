// Not part of the guide: this page imports the entry files that the guide doesn't, from the test server's client.
import { createSubmit } from './rpc/forms';
import { createMockClient } from './rpc/testing';
import { inputs } from './rpc/zod';

export default async function Page() {
  const mock = createMockClient({ echo: () => 'mocked' });
  const valid = inputs.text.echo.safeParse({ text: '' }).success;
  return <p>{`${await mock.echo.query()} ${valid} ${typeof createSubmit}`}</p>;
}
