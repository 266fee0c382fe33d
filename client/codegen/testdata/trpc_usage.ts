import type { TRPCClient } from '@trpc/client';
import type { AppRouter as SuperJSONRouter } from './superjson/trpc.js';
import type { AppRouter, Everything } from './trpc.js';

export async function plain(api: TRPCClient<AppRouter>, everything: Everything): Promise<Everything> {
  const nothing: null = await api.odd['user-profile']['user-profile'].query();
  await api.json.query([nothing]);
  await api.leaves.put.mutate();

  api.tracked.none.subscribe(undefined, { onData: ({ id, data }) => id.length + data.n });
  api.tracked.none.subscribe({ lastEventId: '1' }, {});
  api.tracked.empty.subscribe({ lastEventId: '1' }, {});
  api.tracked.maybe.subscribe({ n: 1, lastEventId: null }, {});
  api.tracked.maybe.subscribe(null, {});
  api.tracked.text.subscribe('a', {});
  api.growth.subscribe(undefined, { onData: (leaf) => leaf?.n });

  return api.echo.query(everything);
}

export async function superjson(api: TRPCClient<SuperJSONRouter>, everything: Everything): Promise<number> {
  // @ts-expect-error: a time is a Date here
  const { scalars } = await api.echo.query(everything);
  return scalars.time.getTime();
}
