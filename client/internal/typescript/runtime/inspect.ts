import { RPCClientError } from './errors.js';
import { partOf } from './part.js';
import type { ErrorOf, Procedure } from './procedures.js';

/** Reports whether the error came from a call of this procedure, and so has its declared codes and details. */
export function isErrorOf<P extends Procedure>(procedure: P, error: unknown): error is ErrorOf<P> {
  return error instanceof RPCClientError && error.path === partOf(procedure).path.join('.');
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
