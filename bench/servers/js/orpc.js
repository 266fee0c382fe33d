// Serves the calls with oRPC and Zod, on Bun.
import { ORPCError, os } from '@orpc/server';
import { RPCHandler } from '@orpc/server/fetch';
import { byId, order, page, receipt, userId, users } from './shop.js';

const query = os.route({ method: 'GET' });
const handler = new RPCHandler({
  users: {
    get: query.input(userId).handler(({ input }) => {
      const user = byId.get(input.id);
      if (!user) throw new ORPCError('NOT_FOUND', { message: 'User not found' });
      return user;
    }),
    list: query.input(page).handler(({ input }) => users.slice(0, input.limit)),
  },
  orders: {
    place: os.input(order).handler(({ input }) => receipt(input)),
  },
});

async function fetch(request) {
  const { response } = await handler.handle(request, { prefix: '/rpc' });
  return response ?? new Response('Not found', { status: 404 });
}

const server = Bun.serve({ hostname: '127.0.0.1', port: 0, fetch });
console.log(`listening on 127.0.0.1:${server.port}`);
