export { connectionOf, isErrorOf } from './client.js';
export type { CodedError, ErrorCode, Fault, ProcedureError } from './errors.js';
export { fieldErrors, RPCClientError } from './errors.js';
export type { Backoff, ClientOptions, HeaderValues } from './options.js';
export type {
  CallOptions,
  ErrorOf,
  IdempotentCallOptions,
  IdempotentMutation,
  InputOf,
  IterationOptions,
  Json,
  JsonInput,
  Mutation,
  OutputOf,
  Procedure,
  Query,
  StreamOptions,
  Subscription,
  SubscriptionCallbacks,
  Unsubscribe,
} from './procedures.js';
export type { Connection, ConnectionState } from './socket.js';
