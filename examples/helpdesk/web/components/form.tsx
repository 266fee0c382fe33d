import type { SyntheticEvent } from 'react';
import { fieldErrors, RPCClientError } from '@/generated';

/** Returns a submit handler that passes on a way to read the form's fields. */
export function onSubmit(handle: (text: (name: string) => string) => void) {
  return (event: SyntheticEvent<HTMLFormElement>) => {
    event.preventDefault();
    const fields = new FormData(event.currentTarget);
    handle((name) => String(fields.get(name) ?? ''));
  };
}

function explain(error: Error) {
  if (!(error instanceof RPCClientError)) return 'Something went wrong on this page.';
  if (error.outcomeUnknown)
    return "The server didn't answer, so this may or may not be saved. It is safe to try again.";
  const faults = Object.entries(fieldErrors(error)).map(([field, fault]) => `${field} ${fault}.`);
  return faults.join(' ') || error.message;
}

/** Says why a call failed, if it did. */
export function Problem({ error }: { error: Error | null | undefined }) {
  if (!error) return null;
  return (
    <p className="problem" role="alert">
      {explain(error)}
    </p>
  );
}
