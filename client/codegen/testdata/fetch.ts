// Calls the test server through the types that openapi-typescript made of its documents.
import assert from 'node:assert/strict';
import createClient from 'openapi-fetch';
import type { paths as getPaths } from './get.js';
import type { paths } from './post.js';

const baseUrl = process.argv[2] ?? '';

const api = createClient<paths>({ baseUrl });
const { data } = await api.POST('/users.get', { body: { id: '1' } });
assert.equal(data?.data.name, 'User 1');

// @ts-expect-error: the id is a string
assert.equal((await api.POST('/users.get', { body: { id: 1 } })).error?.error.code, 'VALIDATION_ERROR');
assert.equal((await api.GET('/health')).data?.data.status, 'ok');
assert.equal((await api.POST('/users.list', { body: {} })).data?.data.length, 10);

const taken = await api.POST('/users.create', {
  body: { name: 'Ada', email: 'taken@example.com', newsletter: true },
});
assert.deepEqual(taken.error?.error.details, { field: 'email' });

for (const _ of [1, 2]) {
  const params = { header: { 'Idempotency-Key': 'once' } };
  assert.equal((await api.POST('/counter.add', { params, body: { key: 'k', by: 2 } })).data?.data.value, 2);
}

const cached = createClient<getPaths>({ baseUrl });
const user = await cached.GET('/users.get', { params: { query: { input: JSON.stringify({ id: '2' }) } } });
assert.equal(user.data?.data.name, 'User 2');
assert.match(user.response.headers.get('cache-control') ?? '', /max-age=60/);
