// Calls in the native protocol.
/** @import { Catalog, Procedure } from './catalog.js' */
import { messageOf } from './dom.js';
import { compact } from './json.js';

/**
 * @typedef {object} Call
 * @property {URL} endpoint
 * @property {Procedure} procedure
 * @property {string} input JSON, or empty for none.
 * @property {[string, string][]} headers
 * @property {[string, File][]} files By the name of their field.
 * @property {string[]} subscribeHeaders The headers that a subscribe may carry, besides Authorization.
 */

// Proxies refuse long URLs, so past this a query goes by POST.
const MAX_URL_LENGTH = 4000;

/**
 * Reads what was typed. It throws an error that says what to correct.
 * @param {Catalog} catalog
 * @param {Procedure} procedure
 * @param {string} input
 * @param {string} headerLines
 * @param {[string, File][]} files
 * @returns {Call}
 */
export function prepare({ endpoint, subscribeHeaders }, procedure, input, headerLines, files) {
  try {
    if (input.trim()) JSON.parse(input);
  } catch (error) {
    throw new Error(`The input is not JSON: ${messageOf(error)}`);
  }
  const headers = headerLines
    .split('\n')
    .filter((line) => line.trim())
    .map((line) => {
      const [, name, value] = /^\s*([\w!#$%&'*+.^`|~-]+)\s*:\s*([ -~]*?)\s*$/.exec(line) ?? [];
      if (!name) throw new Error(`Write each header as "Name: value", in ASCII, not as "${line}"`);
      return /** @type {[string, string]} */ ([name, value]);
    });
  return {
    endpoint: new URL(endpoint, location.href),
    procedure,
    input: compact(input),
    headers,
    files,
    subscribeHeaders,
  };
}

/**
 * Returns the names of the headers that a browser would drop from the call without a word.
 * @param {Call} call
 */
export function unsentHeaders({ endpoint, procedure, headers, subscribeHeaders }) {
  const sendable =
    procedure.kind === 'subscription'
      ? ['authorization', ...subscribeHeaders.map((name) => name.toLowerCase())]
      : [...new Request(endpoint, { headers }).headers.keys()];
  return headers.map(([name]) => name).filter((name) => !sendable.includes(name.toLowerCase()));
}

/**
 * @param {Record<string, unknown>} members
 * @param {string} input
 */
function envelope(members, input) {
  const text = JSON.stringify(members);
  return input ? `${text.slice(0, -1)},"input":${input}}` : text;
}

/**
 * The HTTP request for a query or mutation.
 * @param {Call} call
 * @returns {{ url: string, headers: [string, string][], body?: string | FormData }}
 */
export function toRequest({ endpoint, procedure, input, headers, files }) {
  const { path, kind } = procedure;
  const url = new URL(endpoint);
  url.searchParams.set('path', path);
  if (procedure.files.length) {
    const body = new FormData();
    body.append('input', input || '{}');
    for (const [field, file] of files) body.append(field, file);
    return { url: url.href, headers, body };
  }

  if (input) url.searchParams.set('input', input);
  if (kind === 'query' && url.href.length <= MAX_URL_LENGTH) return { url: url.href, headers };

  const typed = headers.some(([name]) => /^content-type$/i.test(name));
  return {
    url: endpoint.href,
    headers: typed ? headers : [['Content-Type', 'application/json'], ...headers],
    body: envelope({ path, type: kind }, input),
  };
}

/**
 * Runs a query or mutation, past the browser's cache.
 * @param {Call} call
 * @param {AbortSignal} signal
 */
export function send(call, signal) {
  const { url, headers, body = null } = toRequest(call);
  return fetch(url, { method: body ? 'POST' : 'GET', headers, body, signal, cache: 'no-store' });
}

/**
 * Subscribes on a socket of its own, until the signal is aborted.
 * @param {Call} call
 * @param {AbortSignal} signal
 * @param {(text: string) => void} onMessage
 * @param {(code: number, opened: boolean) => void} onClose
 */
export function subscribe({ endpoint, procedure: { path }, input, headers }, signal, onMessage, onClose) {
  const { authorization, ...others } = Object.fromEntries(new Headers(headers));
  const request = { type: 'subscribe', id: '1', path, lastEventId: null, authorization, headers: others };
  const socket = new WebSocket(endpoint.href.replace(/^http/, 'ws'));
  let opened = false;
  socket.onopen = () => {
    opened = true;
    socket.send(envelope(request, input));
  };
  socket.onmessage = ({ data }) => onMessage(data);
  socket.onclose = ({ code }) => onClose(code, opened);
  signal.addEventListener('abort', () => {
    socket.onmessage = null;
    socket.onclose = null;
    socket.close();
  });
}

/**
 * Yields the JSON of each message in a streaming mutation's reply.
 * @param {ReadableStream<Uint8Array<ArrayBuffer>>} body
 */
export async function* messagesOf(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (unfinished + chunk.value).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) {
      if (line.startsWith('data:')) yield line.slice('data:'.length);
    }
  }
}

/**
 * Says what is likely to be wrong when no connection could be made, since browsers don't tell a page.
 * @param {Call} call
 */
export function likelyCause({ endpoint, procedure }) {
  if (!navigator.onLine) return 'This browser is offline.';
  const checks = [`the server is running at ${endpoint.href}`];
  if (endpoint.origin !== location.origin) checks.push(`router.WithOrigins lists ${location.origin}`);
  if (procedure.kind === 'subscription') checks.push('any proxy passes on the Upgrade and Host headers');
  return `Check that ${checks.join(', and that ')}.`;
}
