export type { CodedError, ErrorCode, Fault, ProcedureError } from './codes.js';
export { connectionOf } from './connection.js';
export { RPCClientError } from './errors.js';
export { fieldErrors, isErrorOf } from './inspect.js';
export type {
  Backoff,
  ClientConnection,
  ClientOptions,
  Connection,
  ConnectionState,
  HeaderValues,
} from './options.js';
export type {
  CallOptions,
  DownloadQuery,
  ErrorOf,
  IdempotentCallOptions,
  IdempotentMutation,
  IdempotentUploadMutation,
  InputOf,
  IterationOptions,
  Json,
  JsonInput,
  Mutation,
  OutputOf,
  Procedure,
  Query,
  QueryCallOptions,
  StreamingMutation,
  StreamOptions,
  Subscription,
  SubscriptionCallbacks,
  Unsubscribe,
  UploadMutation,
  UploadOptions,
  UploadProgress,
} from './procedures.js';
