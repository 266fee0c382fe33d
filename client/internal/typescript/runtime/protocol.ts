import type { RPCClientError } from './errors.js';
import type { ClientConnection, ClientOptions, ConnectionState } from './options.js';

/** An error as the server sends it. */
export interface WireError {
  code: string;
  message: string;
  details?: unknown;
  reason?: string | undefined;
}

/** One step of a JSON Patch (RFC 6902). */
export interface Operation {
  op: string;
  path: string;
  from?: string;
  value?: unknown;
}

/** What the server sends on a socket. A streaming mutation's events are the same, without the id. */
export type Message = { id: string; eventId?: string } & (
  | { type: 'data'; data: unknown }
  | { type: 'patch'; patch: Operation[] }
  | { type: 'error'; error: WireError }
  | { type: 'position' | 'started' | 'complete' | 'pong' }
);

/** What the client must know of a procedure besides its path. */
export interface Traits {
  /** The name of the procedure's method. */
  type: 'query' | 'mutate' | 'stream' | 'subscribe';
  /** The server runs the mutation once for each key, which makes it safe to retry. */
  idempotent?: boolean;
  /** The query has a cache policy. */
  cached?: boolean;
  /** The query's result is a file. */
  download?: boolean;
  /** The members of the input that are files. */
  files?: readonly string[];
}

/** A branch of a router. A procedure is the position of its traits in their list. */
export type RouteTree = { readonly [name: string]: RouteTree | number };

/** A router's procedures, as the generator lists them. */
export type Routes = readonly [tree: RouteTree, traits: readonly Traits[]];

/** One procedure. */
export interface Target extends Traits {
  path: string;
}

/** What a client's socket shows of itself. */
export interface SocketView {
  readonly state: ConnectionState;
  /** Each is called when the state may have changed, or whether a subscription is behind. */
  listeners: Set<() => void>;
  /** Returns a copy of the list of subscriptions. */
  everyone(): { behind?: RPCClientError | undefined }[];
  /** Moves to a new socket at once. `renewed` means that this is for the sake of fresh credentials. */
  reconnect(renewed: boolean): void;
}

/** What all of a client's calls and subscriptions share. */
export interface Lifeline {
  socket: SocketView;
  /** The function that aborts each running call. */
  aborts: Set<() => void>;
  /** The public face of these, once `connectionOf` has made it. */
  connection?: ClientConnection;
}

/** What lies behind a client, or a branch or procedure of one. */
export interface Part {
  path: readonly string[];
  options: Pick<ClientOptions, 'keyPrefix'>;
  lifeline: Lifeline;
  /** Whether the client has times as dates. */
  dates?: boolean;
  /** Returns a result with its times as dates. A procedure has it if its client has dates and its result a time. */
  revive?: (result: unknown) => unknown;
  /** The same, for the pages of an infinite query. */
  revivePages?: (data: unknown) => unknown;
}
