// Validates the declared zoo's document, and holds the server to it with openapi-typescript's own client.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import openapiTS, { astToString } from 'openapi-typescript';
import { replies } from './out/replies.js';

const read = () => JSON.parse(readFileSync('openapi.json', 'utf8'));
const { paths, servers, components } = read();
assert.deepEqual(await new Validator().validate(read()), { valid: true });
assert.match(astToString(await openapiTS(read())), /PaymentCard: \{[^;]*type: "card"/);

const ajv = addFormats(new Ajv({ strict: false }));
for (const schema of Object.values(components.schemas)) ajv.validateSchema(schema, true);
ajv.addSchema(read(), 'doc');
const schemaAt = (...names) => ajv.getSchema(`doc#/${names.map((name) => name.replaceAll('/', '~1')).join('/')}`);

for (const name of ['Declared', 'DeclaredInput']) {
  const fits = schemaAt('components', 'schemas', name);
  for (const reply of replies) {
    assert(fits(reply), JSON.stringify(fits.errors));
    assert(!fits({ ...reply, payment: { type: 'cheque' } }));
    assert(!fits({ ...reply, payment: { type: 'bank' } }));
    assert(!fits({ ...reply, price: 'free' }));
    assert(!fits({ ...reply, day: 'today' }));
    assert.equal(fits({ ...reply, price: 1.5 }), name === 'DeclaredInput');
  }
}
assert.equal(components.schemas.Payment.discriminator.mapping["it's cash"], '#/components/schemas/PaymentItSCash');

const url = servers[0].url;
const form = paths['/attach'].post.requestBody.content['multipart/form-data'];
assert.deepEqual(form.schema.required, ['input', 'pages']);
assert.deepEqual(form.schema.properties.pages, {
  type: 'array',
  items: { type: 'string', format: 'binary', maxLength: 40 },
  minItems: 1,
  maxItems: 2,
});
assert.deepEqual(Object.keys(components.schemas.Attach.properties), ['ticket']);
const body = new FormData();
body.append('input', new Blob(['{"ticket":"7"}'], { type: form.encoding.input.contentType }));
body.append('pages', new File(['first'], 'a.txt'));
assert.deepEqual(await (await fetch(`${url}/attach`, { method: 'POST', body })).json(), {
  ok: true,
  data: '7 a.txt=first',
});
body.append('extras', new File(['a'.repeat(5000)], 'large.txt'));
const tooLarge = await fetch(`${url}/attach`, { method: 'POST', body });
const refusal = schemaAt('paths', '/attach', 'post', 'responses', `${tooLarge.status}`, 'content', 'application/json', 'schema');
assert(refusal(await tooLarge.json()));

const download = await fetch(`${url}/export?input=${encodeURIComponent('"a.txt"')}`);
assert.equal(await download.text(), 'exported');
assert(paths['/export'].get.responses[download.status].content['*/*']);

const event = schemaAt('paths', '/spell', 'post', 'responses', '200', 'content', 'text/event-stream', 'schema');
for (const [word, last] of [
  ['ab', 'complete'],
  ['ab!', 'error'],
]) {
  const headers = { 'content-type': 'application/json' };
  const text = await (await fetch(`${url}/spell`, { method: 'POST', headers, body: JSON.stringify(word) })).text();
  const events = [...text.matchAll(/^data: ?(.*)$/gm)].map(([, data]) => JSON.parse(data));
  assert.deepEqual(
    events.map(({ type }) => type),
    ['data', 'data', last],
  );
  for (const data of events) assert(event(data), JSON.stringify(event.errors));
}
