import { localError, RPCClientError } from './errors.js';
import { type ClientOptions, resolveHeaders, schedule } from './options.js';
import type { IdempotentCallOptions } from './procedures.js';

// Past either, a query goes by POST: proxies refuse long URLs.
const MAX_INPUT_LENGTH = 1500;
const MAX_URL_LENGTH = 4000;

interface HttpCall {
  path: readonly string[];
  type: 'query' | 'mutation';
  input: unknown;
  /** Whether the server runs this mutation once for each key, which makes it safe to retry. */
  idempotent?: boolean;
}

/** Runs a query or mutation, retrying where that is safe. */
export async function request(
  client: ClientOptions,
  call: HttpCall,
  own?: IdempotentCallOptions,
): Promise<unknown> {
  const { idempotent } = call;
  const signal = own?.signal ?? null;
  const path = call.path.join('.');
  const nextDelay = schedule(client.retry, 2, 250, 10_000);
  // Not randomUUID, which pages served over plain HTTP lack.
  const key = idempotent && (own?.idempotencyKey ?? crypto.getRandomValues(new Uint32Array(4)).join('-'));
  let target: Target | undefined;

  for (let attempts = 0; ; attempts++) {
    const init: RequestInit = { signal };
    try {
      target ??= encode(client, call);
      const headers = await abortable(resolveHeaders(client, own?.headers), signal);
      if (target.body) headers.set('content-type', 'application/json');
      if (key && !headers.has('idempotency-key')) headers.set('idempotency-key', key);
      init.headers = Object.fromEntries(headers as Headers & Iterable<[string, string]>);
    } catch (cause) {
      signal?.throwIfAborted();
      throw localError(path, 'CLIENT_ERROR', 'Could not make the request', cause);
    }
    init.method = target.body ? 'POST' : 'GET';
    if (target.body) init.body = target.body;
    if (client.credentials) init.credentials = client.credentials;

    let error: RPCClientError;
    try {
      // Taken out of the options first, as a browser's fetch refuses to be another object's method.
      const send = client.fetch ?? fetch;
      const response = await send(target.url, init);
      const reply = decode(path, response, await response.text());
      if (!(reply instanceof RPCClientError)) return reply;
      error = reply;
    } catch (cause) {
      signal?.throwIfAborted();
      error = localError(path, 'NETWORK_ERROR', `No reply from ${client.httpEndpoint}`, cause);
    }

    const retryable = (call.type === 'query' || idempotent) && [0, 429, 502, 503].includes(error.status);
    const delay = retryable ? nextDelay(attempts, error.retryAfterMs) : undefined;
    if (delay === undefined) throw error;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const pause = new Promise((resolve) => {
      timer = setTimeout(resolve, delay);
    });
    await abortable(pause, signal).finally(() => clearTimeout(timer));
  }
}

interface Target {
  url: string;
  body?: string;
}

function encode({ httpEndpoint, usePostForQueries }: ClientOptions, { path, type, input }: HttpCall): Target {
  if (type === 'query' && !usePostForQueries) {
    const json = JSON.stringify(input) ?? '';
    let url = `${httpEndpoint}${httpEndpoint.includes('?') ? '&' : '?'}path=${encodeURIComponent(path.join('.'))}`;
    // fetch would escape an apostrophe later, after the URL has been measured.
    if (json) url += `&input=${encodeURIComponent(json).replace(/'/g, '%27')}`;
    if (json.length <= MAX_INPUT_LENGTH && url.length <= MAX_URL_LENGTH) return { url };
  }
  return { url: httpEndpoint, body: JSON.stringify({ path, type, input }) };
}

/** Returns the result, or the error that the reply amounts to. */
function decode(path: string, { ok, status, headers }: Response, text: string): unknown {
  let reply: { ok?: unknown; data?: unknown; error?: RPCClientError } | null = null;
  try {
    reply = JSON.parse(text);
  } catch {
    // Reported below, like JSON of the wrong shape.
  }
  if (ok && reply?.ok === true && 'data' in reply) return reply.data;

  const retryAfter = headers.get('retry-after') ?? '';
  const wait = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  const more = Number.isNaN(wait) ? { status } : { status, retryAfterMs: Math.max(wait, 0) };
  if (reply?.ok === false && typeof reply.error?.code === 'string') {
    return new RPCClientError(path, reply.error, more);
  }
  const hint = text.slice(0, 200).replace(/\s+/g, ' ').trim() || 'an empty body';
  const message = `Expected an RPC reply, but got HTTP ${status} with ${hint}`;
  return new RPCClientError(path, { code: 'BAD_RESPONSE', message }, more);
}

function abortable<T>(promise: Promise<T>, signal: AbortSignal | null): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    promise.then(resolve, reject).then(() => signal?.removeEventListener('abort', abort));
  });
}
