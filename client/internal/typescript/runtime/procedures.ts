import type { ProcedureError } from './codes.js';
import type { RPCClientError } from './errors.js';
import type { HeaderValues } from './options.js';

/** Any JSON value. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** Any JSON value as an input, where it may be read-only and have undefined members. */
export type JsonInput =
  string | number | boolean | null | readonly JsonInput[] | { readonly [key: string]: JsonInput | undefined };

export interface CallOptions {
  /** Aborts the call, and any wait to retry it. The call then fails with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Added to the client's headers, for this call. */
  headers?: HeaderValues | undefined;
  /** Replaces the client's `timeoutMs` for this call. 0 means no limit. */
  timeoutMs?: number | undefined;
}

export interface QueryCallOptions extends CallOptions {
  /** Asks the server even if the browser's cache has a reply that is still good. Default: false. */
  fresh?: boolean | undefined;
}

/** How many bytes of a request have been sent. */
export interface UploadProgress {
  sent: number;
  total: number;
}

export interface UploadOptions extends CallOptions {
  /** Hears the progress where there is an XMLHttpRequest, unless the client has `fetch` or omits `credentials`. */
  onUploadProgress?: ((progress: UploadProgress) => void) | undefined;
}

export interface IdempotentCallOptions extends CallOptions {
  /** Calls with the same key run once. Default: a random key for each call, shared by its retries. */
  idempotencyKey?: string | undefined;
}

export interface StreamOptions {
  /** Ends the subscription. A `for await` loop then throws the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Starts after this position, from `onPosition` or from a query's snapshot. */
  lastEventId?: string | null | undefined;
  /** The server accepted the subscription: at first, and each time that it resumes. */
  onStarted?: (() => void) | undefined;
  /** The position moved. To come back later, keep it and pass it as `lastEventId`. */
  onPosition?: ((eventId: string) => void) | undefined;
  /**
   * Events were lost, and the subscription has started afresh: reload whatever was built from them.
   * Without this callback the subscription ends with `EVENTS_LOST`.
   */
  onReset?: (() => void) | undefined;
  /** Events have stopped for this cause, and the client is trying again. Undefined says that they are back. */
  onBehind?: ((cause: RPCClientError | undefined) => void) | undefined;
}

export interface SubscriptionCallbacks<Output, Failure> extends StreamOptions {
  onData: (data: Output) => void;
  /**
   * The subscription ended in error. `CONNECTION_LOST` alone is not final: the client has given up for now,
   * and resumes the subscription on its next socket unless it is stopped. Default: `console.error`.
   */
  onError?: ((error: Failure) => void) | undefined;
  /** The subscription ended normally. */
  onComplete?: (() => void) | undefined;
}

export interface IterationOptions extends StreamOptions {
  /** How many values may wait for the loop. Past that it ends with `EVENTS_LOST`. Default: 100,000. */
  maxBuffered?: number | undefined;
  onData?: never;
}

/** Stops a subscription. No callback runs after it, and calling it again does nothing. */
export type Unsubscribe = () => void;

/** An input, which may be left out if undefined is one, and then options. */
export type Arguments<Input, Options> = undefined extends Input
  ? [input?: Input, options?: Options]
  : [input: Input, options?: Options];

export interface Procedure<Input = unknown, Output = unknown, Declared = unknown> {
  /** For the compiler alone: see `InputOf`, `OutputOf` and `ErrorOf`. */
  readonly '~types': { input: Input; output: Output; declared: Declared };
}

export interface Query<Input, Output, Declared = unknown> extends Procedure<Input, Output, Declared> {
  query(...args: Arguments<Input, QueryCallOptions>): Promise<Output>;
}

export interface DownloadQuery<Input, Output, Declared = unknown> extends Query<Input, Output, Declared> {
  /** Returns the file's address, for a link or an image. A request for it carries cookies, but no `headers`. */
  url(...args: undefined extends Input ? [input?: Input] : [input: Input]): string;
}

export interface Mutation<Input, Output, Declared = unknown> extends Procedure<Input, Output, Declared> {
  /** Sends the mutation once: it is never retried. */
  mutate(...args: Arguments<Input, CallOptions>): Promise<Output>;
}

export interface IdempotentMutation<Input, Output, Declared = unknown>
  extends Procedure<Input, Output, Declared> {
  /** Sends the mutation, and retries it as it would a query. The server runs it once. */
  mutate(...args: Arguments<Input, IdempotentCallOptions>): Promise<Output>;
}

export interface UploadMutation<Input, Output, Declared = unknown>
  extends Procedure<Input, Output, Declared> {
  /** Sends the mutation and its files once: it is never retried. */
  mutate(...args: Arguments<Input, UploadOptions>): Promise<Output>;
}

export interface IdempotentUploadMutation<Input, Output, Declared = unknown>
  extends Procedure<Input, Output, Declared> {
  /** Sends the mutation and its files, and retries it as it would a query. The server runs it once. */
  mutate(...args: Arguments<Input, IdempotentCallOptions & UploadOptions>): Promise<Output>;
}

export interface StreamingMutation<Input, Output, Declared = unknown>
  extends Procedure<Input, Output, Declared> {
  /**
   * Sends the mutation when a `for await` loop starts, and never again. Leaving the loop aborts it.
   * A stream that is cut throws `NETWORK_ERROR`.
   */
  stream(...args: Arguments<Input, CallOptions>): AsyncIterableIterator<Output>;
}

export interface Subscription<Input, Output, Declared = unknown> extends Procedure<Input, Output, Declared> {
  /** Subscribes without an input. */
  subscribe(
    callbacks: undefined extends Input ? SubscriptionCallbacks<Output, ProcedureError<Declared>> : never,
  ): Unsubscribe;
  /** Subscribes until the returned function is called. */
  subscribe(input: Input, callbacks: SubscriptionCallbacks<Output, ProcedureError<Declared>>): Unsubscribe;
  /** Subscribes for the length of a `for await` loop. */
  subscribe(...args: Arguments<Input, IterationOptions>): AsyncIterableIterator<Output>;
}

/** The input of a procedure: `InputOf<typeof rpc.users.get>`. */
export type InputOf<P extends Procedure> = P['~types']['input'];

/** The result of a query or mutation, or one value of a subscription or stream. */
export type OutputOf<P extends Procedure> = P['~types']['output'];

/** The errors of a procedure, as a union that `code` narrows. */
export type ErrorOf<P extends Procedure> = ProcedureError<P['~types']['declared']>;

/** The options of a call of any kind. */
export type AnyCallOptions = QueryCallOptions & IdempotentCallOptions & UploadOptions;

/** The callbacks of a subscription of any type. */
export type AnyCallbacks = SubscriptionCallbacks<unknown, RPCClientError>;
