import type { RPCClientError } from './errors.js';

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
   * Subscriptions send only `Authorization`, and the headers that the router lists for them.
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
  /**
   * How long a call may take, retries included, before it fails with `TIMEOUT`. Each `onUploadProgress`
   * starts the wait afresh, and a download or stream is timed until its reply begins. Default: no limit.
   */
  timeoutMs?: number | undefined;
  /** Sends the queries of one tick in one request, if their headers are equal. Default: false. */
  batch?: boolean | undefined;
  /** Hears of every call and subscription that fails, after its retries. It doesn't hear of aborts. */
  onError?: ((error: RPCClientError) => void) | undefined;
  /** Hears that a procedure is gone from the server, which means that the page is old: offer a reload. */
  onOutdated?: ((error: RPCClientError) => void) | undefined;
  /**
   * Renews credentials after an `UNAUTHORIZED`. The refused call is then repeated once, unless this throws or
   * returns false. Calls that are refused together share one run.
   */
  refreshCredentials?: ((error: RPCClientError) => unknown) | undefined;
}

/** `idle` has no subscriptions and no socket; `failed` has given up reconnecting. */
export type ConnectionState = 'idle' | 'connecting' | 'open' | 'reconnecting' | 'failed';

/** The one socket that a client's subscriptions share. */
export interface Connection {
  readonly state: ConnectionState;
  /** Calls the listener on each change of `state`, until the returned function is called. */
  onStateChange(listener: (state: ConnectionState) => void): () => void;
  /** Moves every subscription to a new socket at once. */
  reconnect(): void;
}

/** A connection with all that `connectionOf` offers. */
export interface ClientConnection extends Connection {
  /** Why some subscription gets no events, while the client is trying to get them back. */
  readonly behind: RPCClientError | undefined;
  /** Calls the listener on each change of `state` or `behind`, until the returned function is called. */
  onChange(listener: () => void): () => void;
  /** Aborts every call and retry, and moves to a new socket. Call it after signing in or out. */
  reset(): void;
}
