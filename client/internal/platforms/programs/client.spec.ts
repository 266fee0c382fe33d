import { exercise } from './exercise';
import { createClient } from './rpc';

const endpoint = process.env.ENDPOINT as string;

test('the client runs', async () => {
  expect(await exercise(endpoint)).toBe(process.env.EXPECTED);
}, 120_000);

test('a method can be spied on', async () => {
  const rpc = createClient(endpoint);
  const spy = jest.spyOn(rpc.echo, 'query').mockResolvedValue('spied');
  expect(await rpc.echo.query('real')).toBe('spied');
  expect(spy).toHaveBeenCalledWith('real');
});
