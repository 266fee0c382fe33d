// Serves the calls with tRPC's standalone adapter and Zod.
import { initTRPC, TRPCError } from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { z } from 'zod';

const users = Array.from({ length: 1000 }, (_, i) => ({
  id: `${i + 1}`,
  name: `User ${i + 1}`,
  email: `user${i + 1}@example.com`,
  tags: [],
  createdAt: '2026-01-02T03:04:05Z',
}));
const byId = new Map(users.map((user) => [user.id, user]));

const item = z.object({ sku: z.string().min(1), quantity: z.int().min(1), price: z.number().min(0) });
const order = z.object({
  customer: z.object({ email: z.email() }),
  items: z.array(item).min(1).max(10000),
  note: z.string().optional(),
});

const t = initTRPC.create();
const router = t.router({
  users: {
    get: t.procedure.input(z.object({ id: z.string() })).query(({ input }) => {
      const user = byId.get(input.id);
      if (!user) throw new TRPCError({ code: 'NOT_FOUND', message: 'User not found' });
      return user;
    }),
    list: t.procedure
      .input(z.object({ limit: z.int().min(1).max(1000).default(10) }))
      .query(({ input }) => users.slice(0, input.limit)),
  },
  orders: {
    place: t.procedure.input(order).mutation(({ input }) => ({
      count: input.items.length,
      total: input.items.reduce((sum, { quantity, price }) => sum + quantity * price, 0),
    })),
  },
});

const server = createHTTPServer({ router, basePath: '/trpc/' });
server.listen(0, '127.0.0.1', () => console.log(`listening on 127.0.0.1:${server.address().port}`));
