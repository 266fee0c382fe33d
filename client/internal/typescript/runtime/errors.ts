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

/** An error as the server sends it. */
export interface WireError {
  code: string;
  message: string;
  details?: unknown;
}

/** What every call fails with, except an aborted one, which fails with its signal's reason. */
export class RPCClientError extends Error {
  override readonly name = 'RPCClientError';
  declare readonly code: string;
  /** The procedure's dotted path. */
  declare readonly path: string;
  /** The HTTP status; 0 for a subscription, and when no reply came. */
  declare readonly status: number;
  declare readonly details: unknown;
  /** How long the server asked the caller to wait. */
  declare readonly retryAfterMs?: number;

  constructor(
    path: string,
    { code, message, details }: WireError,
    more?: { status?: number; retryAfterMs?: number; cause?: unknown },
  ) {
    super(message);
    Object.assign(this, { code, path, details, status: 0 }, more);
  }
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

/** Makes an error out of something that was thrown on this side of the wire. */
export function localError(path: string, code: ErrorCode, what: string, cause: unknown): RPCClientError {
  const message = `${what}: ${cause instanceof Error ? cause.message : cause}`;
  return new RPCClientError(path, { code, message }, { cause });
}

/**
 * Maps the faults of a `VALIDATION_ERROR` onto form fields: `{ 'items.1.quantity': 'must be at least 1' }`.
 * A Zod error's issues are mapped alike. A fault of the whole input has the key `''`. Any other value gives no entries.
 */
export function fieldErrors(error: unknown): { [field: string]: string | undefined } {
  const fields = Object.create(null);
  const invalid = error instanceof RPCClientError && error.code === 'VALIDATION_ERROR';
  const faults = invalid ? error.details : Object(error).issues;
  if (Array.isArray(faults)) {
    for (const fault of faults) {
      if (Array.isArray(fault?.path)) fields[fault.path.join('.')] ??= fault.message;
    }
  }
  return fields;
}
