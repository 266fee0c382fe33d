/** @import { Call } from './call.js' */
import { toRequest } from './call.js';
import { indent } from './json.js';

/** @param {string} text */
const shellQuote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/**
 * A query or mutation as a command for a POSIX shell.
 * @param {Call} call
 */
export function asCurl(call) {
  const { url, headers, body } = toRequest(call);
  return [
    `curl ${shellQuote(url)}`,
    ...headers.map(([name, value]) => `-H ${shellQuote(`${name}: ${value}`)}`),
    ...(body ? [`-d ${shellQuote(body)}`] : []),
  ].join(' \\\n  ');
}

/**
 * A call on the generated client.
 * @param {Call} call
 */
export function asTypeScript({ endpoint, procedure: { path, kind }, input, headers }) {
  const options = headers.length
    ? { httpEndpoint: endpoint, headers: Object.fromEntries(headers) }
    : endpoint;
  const setUp = `const rpc = createClient(${JSON.stringify(options, null, 2)});\n\n`;
  const target = path
    .split('.')
    .map((name) => (/^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`))
    .join('');
  if (kind === 'subscription') {
    return `${setUp}for await (const event of rpc${target}.subscribe(${indent(input)})) {\n  console.log(event);\n}`;
  }
  return `${setUp}const result = await rpc${target}.${kind === 'query' ? 'query' : 'mutate'}(${indent(input)});`;
}
