import type { ErrorCode } from './codes.js';
import { RPCClientError } from './errors.js';
import { notify } from './notify.js';
import type { ClientOptions } from './options.js';

/** Makes an error out of something that was thrown on this side of the wire. */
export function localError(path: string, code: ErrorCode, what: string, cause: unknown): RPCClientError {
  const { digest, message = cause } = Object(cause);
  // Next.js throws to steer a render, as `cookies` and `redirect` do, and must get the same thing back.
  if (/^(NEXT|DYNAMIC|BAILOUT|HANGING)_/.test(digest)) return cause as RPCClientError;
  return new RPCClientError(path, { code, message: `${what}: ${message}` }, { cause });
}

/** Tells the client's hooks of an error that the caller is about to get. */
export function report(options: ClientOptions, error: RPCClientError): void {
  if (error.reason === 'UNKNOWN_PROCEDURE') notify(options.onOutdated, error);
  notify(options.onError, error);
}
