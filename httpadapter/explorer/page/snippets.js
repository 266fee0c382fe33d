/** @import { Call } from './call.js' */
import { toRequest } from './call.js';
import { indent, unsafeIntegers } from './json.js';

/** @typedef {{ code: string, warning?: string }} Snippet */

/** @param {string} text */
const shellQuote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/**
 * A query or mutation as a command for a POSIX shell. It looks for files in the current folder.
 * @param {Call} call
 * @returns {Snippet}
 */
export function asCurl(call) {
  const { url, headers, body } = toRequest(call);
  const lines = [`curl ${shellQuote(url)}`];
  for (const [name, value] of headers) lines.push(`-H ${shellQuote(`${name}: ${value}`)}`);
  if (typeof body === 'string') lines.push(`-d ${shellQuote(body)}`);
  if (body instanceof FormData) lines.push(`--form-string ${shellQuote(`input=${body.get('input')}`)}`);
  for (const [field, { name }] of call.files)
    lines.push(`-F ${shellQuote(`${field}=@${JSON.stringify(name)}`)}`);
  if (call.procedure.result === 'stream') lines.push('--no-buffer');
  if (call.procedure.result === 'file') lines.push('--fail --remote-name --remote-header-name');
  return { code: lines.join(' \\\n  ') };
}

/**
 * The argument of a call, with an empty file standing in for each that was picked.
 * @param {Call} call
 */
function argumentOf({ procedure, input, files }) {
  const members = procedure.files.flatMap(({ name, multiple }) => {
    const picked = files
      .filter(([field]) => field === name)
      .map(([, file]) => `new File([], ${JSON.stringify(file.name)})`);
    const value = multiple ? `[${picked.join(', ')}]` : picked[0];
    return value ? [`  ${JSON.stringify(name)}: ${value},\n`] : [];
  });
  if (!members.length) return indent(input);
  const others = indent(input).slice('{\n'.length) || '}';
  return `{\n${members.join('')}${others}`;
}

/**
 * A module that makes the call with the generated client.
 * @param {Call} call
 * @returns {Snippet}
 */
export function asTypeScript(call) {
  const { endpoint, procedure, headers } = call;
  const options = headers.length
    ? { httpEndpoint: endpoint, headers: Object.fromEntries(headers) }
    : endpoint;
  const lines = [
    "import { createClient } from './rpc/index.js'; // the folder that codegen.TypeScript wrote",
    '',
    `const rpc = createClient(${JSON.stringify(options, null, 2)});`,
    '',
  ];

  const [unsafe] = unsafeIntegers(call.input);
  const warning =
    unsafe &&
    `JavaScript can't hold ${unsafe} exactly, so this may send another number. ` +
      'Give the Go field the json option "string".';
  if (warning) lines.push(`// ${warning}`);

  const target = procedure.path
    .split('.')
    .map((name) => (/^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`))
    .join('');
  if (procedure.result === 'stream') {
    const method = procedure.kind === 'subscription' ? 'subscribe' : 'stream';
    lines.push(
      `for await (const value of rpc${target}.${method}(${argumentOf(call)})) {`,
      '  console.log(value);',
      '}',
    );
  } else {
    const method = procedure.kind === 'query' ? 'query' : 'mutate';
    lines.push(`console.log(await rpc${target}.${method}(${argumentOf(call)}));`);
  }
  return { code: lines.join('\n'), ...(warning && { warning }) };
}
