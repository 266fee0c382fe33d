import type { RPCClientError } from './errors.js';

/** The codes that any call can fail with. The last four come from the client itself. */
export type ErrorCode =
  | 'BAD_REQUEST'
  | 'CONFLICT'
  | 'EVENTS_LOST'
  | 'FORBIDDEN'
  | 'INTERNAL_ERROR'
  | 'METHOD_MISMATCH'
  | 'METHOD_NOT_ALLOWED'
  | 'NOT_FOUND'
  | 'NOT_IMPLEMENTED'
  | 'PARSE_ERROR'
  | 'PAYLOAD_TOO_LARGE'
  | 'PRECONDITION_FAILED'
  | 'RATE_LIMITED'
  | 'SUBSCRIPTION_ERROR'
  | 'TIMEOUT'
  | 'UNAUTHORIZED'
  | 'UNAVAILABLE'
  | 'UNSUPPORTED_MEDIA_TYPE'
  | 'VALIDATION_ERROR'
  | 'BAD_RESPONSE'
  | 'CLIENT_ERROR'
  | 'CONNECTION_LOST'
  | 'NETWORK_ERROR';

/**
 * Stands for any code that the server raises without declaring it, so that a `switch` needs a default.
 * `string` can't do that job: it would stop `code` from narrowing `details`.
 */
declare enum UndeclaredCode {
  Other = '(undeclared)',
}

/** One thing that is wrong with an input. */
export interface Fault {
  /** Member names and array positions; empty for the input as a whole. */
  path: (string | number)[];
  message: string;
  /** The rule that failed, such as `required`, `min` or `invalid_type`. */
  code: string;
}

/** An error whose code is known, and with it the type of its details. */
export interface CodedError<Code extends string, Details> extends RPCClientError {
  readonly code: Code;
  readonly details: Details;
}

/** The errors of a procedure, as a union that `code` narrows. `Declared` maps codes to their details. */
export type ProcedureError<Declared> =
  | { [Code in keyof Declared & string]: CodedError<Code, Declared[Code] | undefined> }[keyof Declared &
      string]
  | ('VALIDATION_ERROR' extends keyof Declared ? never : CodedError<'VALIDATION_ERROR', Fault[] | undefined>)
  | CodedError<Exclude<ErrorCode, keyof Declared | 'VALIDATION_ERROR'> | UndeclaredCode, unknown>;
