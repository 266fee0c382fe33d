// The test server's users and orders, with their rules in Zod, for the JavaScript peers.
import { z } from 'zod';

export const users = Array.from({ length: 1000 }, (_, i) => ({
  id: `${i + 1}`,
  name: `User ${i + 1}`,
  email: `user${i + 1}@example.com`,
  tags: [],
  createdAt: '2026-01-02T03:04:05Z',
}));
export const byId = new Map(users.map((user) => [user.id, user]));

const item = z.object({ sku: z.string().min(1), quantity: z.int().min(1), price: z.number().min(0) });
export const order = z.object({
  customer: z.object({ email: z.email() }),
  items: z.array(item).min(1).max(10000),
  note: z.string().optional(),
});

export const userId = z.object({ id: z.string() });
export const page = z.object({ limit: z.int().min(1).max(1000).default(10) });

export const receipt = ({ items }) => ({
  count: items.length,
  total: items.reduce((sum, { quantity, price }) => sum + quantity * price, 0),
});
