// Prints what the generated Zod and OpenAPI schemas make of each input of the procedure "ruled".
import { readFileSync } from 'node:fs';
import Ajv from 'ajv/dist/2020.js';
import { inputs } from './out/zod.js';

const read = (name) => JSON.parse(readFileSync(name, 'utf8'));
const ajv = new Ajv({ strict: false, validateFormats: false, ownProperties: true });
ajv.addSchema(read('openapi.json'), 'doc');
const fits = ajv.getSchema('doc#/paths/~1ruled/post/requestBody/content/application~1json/schema');

const verdicts = read('inputs.json').map((sent) => ({
  sent,
  zod: inputs.ruled.safeParse(sent).error?.issues.map(({ path, message }) => ({ path, message })),
  openAPI: fits(sent),
}));
console.log(JSON.stringify(verdicts));
