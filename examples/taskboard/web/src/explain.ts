import { fieldErrors, RPCClientError } from './generated/index.js';

/** Whether a change may have been saved although it failed: its reply was lost, or the server broke midway. */
export function isInDoubt(error: unknown) {
  return error instanceof RPCClientError && (error.outcomeUnknown || error.code === 'INTERNAL_ERROR');
}

/** Says why a call failed, in the user's words. */
export function explain(error: unknown) {
  if (!(error instanceof RPCClientError)) return 'Something went wrong on this page.';
  if (!navigator.onLine) return 'You are offline.';
  switch (error.code) {
    case 'NETWORK_ERROR':
    case 'TIMEOUT':
      return "The server didn't answer.";
    case 'INTERNAL_ERROR':
      return 'Something went wrong on the server.';
    case 'RATE_LIMITED':
      return `Too many attempts. Try again in ${Math.ceil((error.retryAfterMs ?? 1000) / 1000)} s.`;
    case 'VALIDATION_ERROR':
      return Object.entries(fieldErrors(error))
        .map(([field, fault]) => `Its ${field} ${fault}.`)
        .join(' ');
    default:
      return error.message;
  }
}
