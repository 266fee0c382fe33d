import * as React from 'react';
import { type Amend, createSubmit, type Submit } from '../forms/submit.js';
import type { IdempotentMutation } from '../runtime/procedures.js';
import { useForget } from './forget.js';

/**
 * Returns the way to submit this component's form, which saves one thing however often it is pressed.
 * If a call whose reply was lost turns out to be saved, and the form has changed since, `amend` gets the saved
 * thing and the new input.
 */
export function useSubmit<Input, Output, Declared>(
  procedure: IdempotentMutation<Input, Output, Declared>,
  amend: Amend<NoInfer<Input>, NoInfer<Output>>,
): Submit<Input, Output> {
  const latest = React.useRef(amend);
  React.useEffect(() => {
    latest.current = amend;
  });

  // One user's lost call must never be repeated as the next user.
  const [user, nextUser] = React.useReducer((n: number) => n + 1, 0);
  useForget(procedure, nextUser);

  // biome-ignore lint/correctness/useExhaustiveDependencies: each user gets a submitter without a past.
  return React.useMemo(
    () => createSubmit<Input, Output, Declared>(procedure, (saved, input) => latest.current(saved, input)),
    [procedure, user],
  );
}
