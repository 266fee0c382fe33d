type Awaitable<T> = T | PromiseLike<T>;

/** Header names and values. A null or undefined value sends nothing. */
export type HeaderValues = { readonly [name: string]: string | null | undefined } | Headers;

/** When to try again. Each wait is twice the one before, less up to a quarter at random. */
export interface Backoff {
  /** Default: true. */
  enabled?: boolean | undefined;
  /** How often to try again after the first failure. */
  maxAttempts?: number | undefined;
  /** The first wait. */
  delayMs?: number | undefined;
  /** The longest wait. */
  maxDelayMs?: number | undefined;
}

export interface ClientOptions {
  /** Where the router is mounted. In a browser it may be relative: `/api/rpc`. */
  httpEndpoint: string;
  /** Where subscriptions connect. Default: `httpEndpoint`. */
  wsEndpoint?: string | undefined;
  /**
   * A function is asked again for every request and every resubscribe.
   * Subscriptions send only `Authorization`, since browsers can't set headers on a WebSocket.
   */
  headers?: HeaderValues | (() => Awaitable<HeaderValues>) | undefined;
  /** Set `include` to send cookies to another origin. Default: that of `fetch`. */
  credentials?: 'include' | 'omit' | 'same-origin' | undefined;
  /** Default: the global `fetch`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** Default: the global `WebSocket`. Node 20 has none: pass the one from the package `ws`. */
  WebSocket?: (new (url: string) => { send(data: string): void; close(): void }) | undefined;
  /** Keeps inputs out of URLs, at the cost of HTTP caching. By default only large inputs go by POST. */
  usePostForQueries?: boolean | undefined;
  /**
   * For queries and idempotent mutations. Default: 2 attempts, 250 ms, 10 s.
   * A `Retry-After` beyond `maxDelayMs` fails the call at once.
   */
  retry?: Backoff | undefined;
  /** For the socket and its subscriptions. Default: 10 attempts, 1 s, 30 s. */
  reconnect?: Backoff | undefined;
  /** Default: true. */
  heartbeatEnabled?: boolean | undefined;
  /** Milliseconds between pings. Two without an answer drop the socket. Default: 30,000. */
  heartbeatInterval?: number | undefined;
  /** The first element of TanStack Query keys, for two clients that share a cache. Default: `treerpc`. */
  keyPrefix?: string | undefined;
}

/** Asks for the client's headers, and lays those of one call over them. */
export async function resolveHeaders({ headers }: ClientOptions, own?: HeaderValues): Promise<Headers> {
  const all = new Headers();
  for (const values of [typeof headers === 'function' ? await headers() : headers, own]) {
    if (values instanceof Headers) values.forEach((value, name) => void all.set(name, value));
    else for (const [name, value] of Object.entries(values ?? {})) if (value != null) all.set(name, value);
  }
  return all;
}

/** Returns the wait after so many earlier attempts, or undefined if it is time to give up. */
export type Schedule = (attempts: number, atLeastMs?: number) => number | undefined;

/** Makes a schedule from the application's settings and the defaults for what they leave out. */
export function schedule(
  set: Backoff | undefined,
  attempts: number,
  first: number,
  longest: number,
): Schedule {
  const { enabled = true, maxAttempts = attempts, delayMs = first, maxDelayMs = longest } = set ?? {};
  return (n, atLeastMs = 0) =>
    enabled && n < maxAttempts && atLeastMs <= maxDelayMs
      ? Math.max(atLeastMs, Math.min(delayMs * 2 ** n, maxDelayMs) * (1 - Math.random() / 4))
      : undefined;
}
