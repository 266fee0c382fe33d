import { cookies } from 'next/headers';
import { createClient } from '@/rpc';

// The client keeps nothing of a user: it asks for the current request's cookies on each call.
export const rpc = createClient({
  httpEndpoint: `${process.env.API_URL}/api/rpc`,
  headers: async () => ({ cookie: (await cookies()).toString() }),
});
