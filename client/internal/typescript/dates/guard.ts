import type { Members } from '../runtime/members.js';

/**
 * Returns the input, unless it has an invalid date, which JSON would turn into a null that clears a field.
 * Then it returns a stand-in that can't be encoded, so that the call fails as it does for any such input.
 */
export function guardDates(input: unknown): unknown {
  let fault: Error | undefined;
  try {
    JSON.stringify(input, function (this: Members, name, member) {
      if (member === null && this[name] instanceof Date)
        fault ??= new Error(`${name || 'input'} is an invalid date`);
      return member;
    });
  } catch {
    // The call meets this error too, and reports it.
  }
  if (!fault) return input;
  return {
    toJSON() {
      throw fault;
    },
  };
}
