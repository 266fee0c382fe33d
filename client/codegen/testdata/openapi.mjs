// Validates each document, holds real replies against them, and writes their types for fetch.ts.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import openapiTS, { astToString } from 'openapi-typescript';

const read = (name) => JSON.parse(readFileSync(`${name}.json`, 'utf8'));
const ajv = addFormats(new Ajv({ strict: false }));

for (const name of ['get', 'post', 'zoo', 'ruled', 'empty']) {
  const validator = new Validator();
  assert.deepEqual(await validator.validate(read(name)), { valid: true }, name);
  assert.equal(validator.version, '3.1');
  // That validator doesn't look inside schemas.
  for (const schema of Object.values(read(name).components.schemas)) ajv.validateSchema(schema, true);
  ajv.addSchema(read(name), name);
}
for (const name of ['get', 'post']) {
  writeFileSync(`${name}.ts`, astToString(await openapiTS(read(name), { defaultNonNullable: false })));
}

function replySchema(name, path, status) {
  const [[method, { responses }]] = Object.entries(read(name).paths[`/${path}`]);
  const response = responses[status]
    ? `paths/~1${path}/${method}/responses/${status}`
    : responses.default.$ref.slice(2);
  return ajv.getSchema(`${name}#/${response}/content/application~1json/schema`);
}

const random = replySchema('zoo', 'random', 200);
for (const data of read('replies')) {
  assert(random({ ok: true, data }), JSON.stringify(random.errors));
  assert(!random({ ok: true, data: { ...data, scalars: { ...data.scalars, color: 'green' } } }));
}

const form = { name: 'Ada', email: 'ada@example.com', newsletter: false };
for (const [path, input, status] of [
  ['health', undefined, 200],
  ['nothing', undefined, 200],
  ['echo', [1, { a: null }], 200],
  ['users.get', { id: '1' }, 200],
  ['users.get', { id: '0' }, 404],
  ['users.get', {}, 400],
  ['users.list', undefined, 200],
  ['users.create', form, 200],
  ['users.create', { ...form, age: 3 }, 200],
  ['users.create', { ...form, email: 'taken@example.com' }, 409],
  ['orders.place', { customer: {}, items: [{}] }, 400],
  ['account.me', undefined, 401],
  ['fail.internal', undefined, 500],
  ['fail.code', { code: 'TEAPOT' }, 400],
]) {
  for (const name of ['get', 'post']) {
    const { servers, paths } = read(name);
    const url = `${servers[0].url}/${path}`;
    const response = await (paths[`/${path}`].get
      ? fetch(input ? `${url}?input=${encodeURIComponent(JSON.stringify(input))}` : url)
      : fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(input) }));
    assert.equal(response.status, status, path);
    const fits = replySchema(name, path, status);
    assert(fits(await response.json()), `${path}: ${JSON.stringify(fits.errors)}`);
  }
}

const conflict = replySchema('get', 'users.create', 409);
assert(!conflict({ ok: false, error: { code: 'CONFLICT', message: '', details: { field: 1 } } }));
