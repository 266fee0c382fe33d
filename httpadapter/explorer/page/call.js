// Calls in the native protocol.
/** @import { Procedure } from './catalog.js' */
import { messageOf } from './dom.js';
import { compact } from './json.js';

/**
 * @typedef {object} Call
 * @property {URL} endpoint
 * @property {Procedure} procedure
 * @property {string} input JSON, or empty for none.
 * @property {[string, string][]} headers
 */

// Proxies refuse long URLs, so past this a query goes by POST.
const MAX_URL_LENGTH = 4000;

/**
 * Reads what was typed. It throws an error that says what to correct.
 * @param {string} endpoint
 * @param {Procedure} procedure
 * @param {string} input
 * @param {string} headerLines
 * @returns {Call}
 */
export function prepare(endpoint, procedure, input, headerLines) {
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
  return { endpoint: new URL(endpoint, location.href), procedure, input: compact(input), headers };
}

/**
 * Returns the names of the headers that a browser would drop from the call without a word.
 * @param {Call} call
 */
export function unsentHeaders({ endpoint, procedure, headers }) {
  const allowed = new Request(endpoint, { headers }).headers;
  return headers
    .map(([name]) => name)
    .filter((name) =>
      procedure.kind === 'subscription' ? !/^authorization$/i.test(name) : !allowed.has(name),
    );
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
 * @returns {{ url: string, headers: [string, string][], body?: string }}
 */
export function toRequest({ endpoint, procedure: { path, kind }, input, headers }) {
  const url = new URL(endpoint);
  url.searchParams.set('path', path);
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
 * @param {(code: number) => void} onClose
 */
export function subscribe({ endpoint, procedure: { path }, input, headers }, signal, onMessage, onClose) {
  const authorization = new Headers(headers).get('authorization') ?? undefined;
  const socket = new WebSocket(endpoint.href.replace(/^http/, 'ws'));
  socket.onopen = () =>
    socket.send(envelope({ type: 'subscribe', id: '1', path, lastEventId: null, authorization }, input));
  socket.onmessage = ({ data }) => onMessage(data);
  socket.onclose = ({ code }) => onClose(code);
  signal.addEventListener('abort', () => {
    socket.onmessage = socket.onclose = null;
    socket.close();
  });
}
