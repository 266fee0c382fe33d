import type { ErrorCode } from './codes.js';
import { RPCClientError } from './errors.js';
import { notify } from './notify.js';
import type { ClientOptions } from './options.js';

/** Makes an error out of something that was thrown on this side of the wire. */
export function localError(path: string, code: ErrorCode, what: string, cause: unknown): RPCClientError {
  const message = `${what}: ${(cause as Error | undefined)?.message ?? cause}`;
  return new RPCClientError(path, { code, message }, { cause });
}

/** Reports whether Next.js threw this to steer a render, as `cookies` and `redirect` do. It must get it back. */
export function isNextSignal(thrown: unknown): boolean {
  return /^(NEXT|DYNAMIC|BAILOUT|HANGING)_/.test(Object(thrown).digest);
}

/** Tells the client's hooks of an error that the caller is about to get. */
export function report(options: ClientOptions, error: RPCClientError): void {
  if (error.reason === 'UNKNOWN_PROCEDURE') notify(options.onOutdated, error);
  notify(options.onError, error);
}
