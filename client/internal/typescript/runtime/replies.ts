import { RPCClientError } from './errors.js';
import { host } from './host.js';
import type { Target, WireError } from './protocol.js';

export interface Envelope {
  ok?: unknown;
  data?: unknown;
  error?: WireError;
}

/** What the client reads of a Response. A line of a batch, and the reply to an upload, have no more than this. */
export interface Reply {
  status: number;
  statusText?: string;
  redirected?: boolean;
  url?: string;
  headers: { get(name: string): string | null | undefined };
  text?(): string | Promise<string>;
  /** The body, if it has been parsed already. */
  parsed?: Envelope;
}

/** Returns the value of some JSON, or undefined if it is none. */
export function parse<T>(text: string): T | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Returns the result in a reply, or throws the error that the reply amounts to. */
export function decode({ path, type, download }: Target, reply: Reply, text = ''): unknown {
  const { status } = reply;
  const envelope = reply.parsed ?? parse<Envelope | null>(text);
  if (status < 300 && envelope?.ok === true && 'data' in envelope && !download && type !== 'stream') {
    return envelope.data;
  }

  const retryAfter = reply.headers.get('retry-after') ?? '';
  const wait = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  const more = Number.isNaN(wait) ? { status } : { status, retryAfterMs: Math.max(wait, 0) };
  const start = text.slice(0, 200).replace(/\s+/g, ' ').trim() || 'an empty body';
  const heading = `${status} ${reply.statusText ?? ''}`.trim();
  const wireError =
    envelope?.ok === false && typeof envelope.error?.code === 'string'
      ? envelope.error
      : {
          code: status === 401 ? 'UNAUTHORIZED' : status === 403 ? 'FORBIDDEN' : 'BAD_RESPONSE',
          message: `Expected an RPC reply, but got HTTP ${heading} with ${start}`,
        };
  const error = new RPCClientError(path, wireError, more);
  // Most redirects turn a POST into a GET without a body, which the server's own error can't explain.
  if (reply.redirected) error.message += `; redirected to ${reply.url}`;
  throw error;
}

/** Returns the file that a download's reply holds. */
export async function readFile(response: Response): Promise<File> {
  const disposition = response.headers.get('content-disposition') ?? '';
  // The exact name comes last, and is there whenever the plain one had to be changed or escaped.
  const exact = disposition.match(/\*=UTF-8''([^"]*)$/i)?.[1];
  const name = exact ? decodeURIComponent(exact) : disposition.split('"')[1];
  return new File([await response.blob()], name ?? '', { type: response.headers.get('content-type') ?? '' });
}

/**
 * Yields the JSON of each line that has the prefix, as it arrives. Other lines are keep-alives or gaps.
 * The caller knows the last value when it sees it, so reading on to the end of the reply is an error.
 */
export async function* readLines<T>(response: Response, prefix: string): AsyncGenerator<T, never> {
  type Reader = { read(): Promise<{ done: boolean; value?: unknown }> };
  // React Native's fetch can't stream, so there all lines come at the end.
  const decoder = host.TextDecoder && new host.TextDecoder();
  const reader = decoder && (response as { body?: { getReader?(): Reader } | null }).body?.getReader?.();
  let rest = '';
  for (;;) {
    const chunk = await reader?.read();
    const text = chunk ? decoder?.decode(chunk.value, { stream: true }) : await response.text();
    const lines = (text as string).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    for (const line of lines) {
      const json = line.startsWith(prefix) && line.slice(prefix.length);
      if (json) yield JSON.parse(json);
    }
    if (!chunk || chunk.done) throw new Error('the reply was cut short');
  }
}
