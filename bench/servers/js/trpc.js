// Serves the calls with tRPC and Zod: by its fetch adapter on Bun, and its standalone adapter on Node.
import { initTRPC, TRPCError } from '@trpc/server';
import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { byId, order, page, receipt, userId, users } from './shop.js';

const t = initTRPC.create();
const router = t.router({
  users: {
    get: t.procedure.input(userId).query(({ input }) => {
      const user = byId.get(input.id);
      if (!user) throw new TRPCError({ code: 'NOT_FOUND', message: 'User not found' });
      return user;
    }),
    list: t.procedure.input(page).query(({ input }) => users.slice(0, input.limit)),
  },
  orders: {
    place: t.procedure.input(order).mutation(({ input }) => receipt(input)),
  },
});

if (globalThis.Bun) {
  const fetch = (req) => fetchRequestHandler({ endpoint: '/trpc', req, router });
  const server = Bun.serve({ hostname: '127.0.0.1', port: 0, fetch });
  console.log(`listening on 127.0.0.1:${server.port}`);
} else {
  const server = createHTTPServer({ router, basePath: '/trpc/' });
  server.listen(0, '127.0.0.1', () => console.log(`listening on 127.0.0.1:${server.address().port}`));
}
