import type { HeaderMap } from './headers.js';
import type { ClientOptions } from './options.js';
import { type Envelope, type Reply, readLines } from './replies.js';
import { sendByFetch } from './send.js';

// The server's limit.
const MAX_BATCH_CALLS = 100;

/** Sends a query with the others of its tick. It resolves to undefined if there are none, and sends nothing. */
export type Batcher = (json: string, headers: HeaderMap, signal: AbortSignal) => Promise<Reply | undefined>;

/** A line of the reply: an envelope, and what HTTP would have said around it. */
interface Result extends Envelope {
  index: number;
  status: number;
  retryAfter?: string;
}

interface Waiting {
  json: string;
  signal: AbortSignal;
  resolve(reply?: Reply): void;
  reject(cause: unknown): void;
}

export function createBatcher(options: ClientOptions): Batcher {
  const gathering = new Map<string, Waiting[]>(); // by their headers

  async function flush(calls: Waiting[], headers: HeaderMap) {
    if (calls.length < 2) return calls[0]?.resolve();
    const controller = new AbortController();
    for (const { signal } of calls) {
      signal.addEventListener('abort', () => {
        if (calls.every((call) => call.signal.aborted)) controller.abort();
      });
    }

    try {
      const response = await sendByFetch(options, options.httpEndpoint, {
        method: 'POST',
        headers: { ...headers, 'content-type': 'application/json' },
        signal: controller.signal,
        body: `{"batch":[${calls.map((call) => call.json)}]}`,
      });
      if (response.headers.get('content-type')?.includes('ndjson')) {
        for await (const result of readLines<Result>(response, '')) {
          // The only header that anyone asks for is Retry-After.
          const headers = { get: () => result.retryAfter };
          calls[result.index]?.resolve({ status: result.status, headers, parsed: result });
        }
      }
      // The whole batch was refused, and each call reads that reply as its own.
      const text = await response.text();
      for (const call of calls) call.resolve(Object.assign(response, { text: () => text }));
    } catch (cause) {
      // This does nothing to the calls that have their replies.
      for (const call of calls) call.reject(cause);
    }
  }

  return (json, headers, signal) =>
    new Promise((resolve, reject) => {
      const key = JSON.stringify(headers);
      const calls = gathering.get(key) ?? [];
      gathering.set(key, calls);
      calls.push({ json, signal, resolve, reject });
      if (calls.length > 1) return;
      setTimeout(() => {
        gathering.delete(key);
        const wanted = calls.filter((call) => !call.signal.aborted);
        while (wanted.length) void flush(wanted.splice(0, MAX_BATCH_CALLS), headers);
      });
    });
}
