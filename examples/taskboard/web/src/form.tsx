import { type ReactNode, type SubmitEvent, useEffect, useId, useRef, useState } from 'react';
import type { ZodType } from 'zod';
import { explain } from './explain.js';
import { fieldErrors, RPCClientError } from './generated/index.js';

/** A control holds text that the browser can't read, such as half a date. Its value is then empty. */
class Unreadable extends Error {
  readonly field: string;

  constructor(field: string) {
    super("is unfinished, or doesn't exist");
    this.field = field;
  }
}

/**
 * Checks a form against a generated schema, then submits it. The schema's faults and
 * the server's have the same fields and words, so the form needn't tell them apart.
 */
export function useForm<Input>(
  schema: ZodType<Input>,
  read: (fields: Record<string, unknown>) => unknown,
  submit: (input: Input) => Promise<unknown>,
) {
  const ref = useRef<HTMLFormElement>(null);
  const [error, setError] = useState<unknown>();
  const [busy, setBusy] = useState(false);
  const faults = error instanceof Unreadable ? { [error.field]: error.message } : fieldErrors(error);

  useEffect(() => {
    if (error) ref.current?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
  }, [error]);

  /** Runs one of the form's actions, unless another is under way. */
  async function attempt(action: () => Promise<unknown>) {
    if (busy) return;
    setBusy(true);
    setError(undefined);
    await action().catch(setError);
    setBusy(false);
  }

  function onSubmit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    const unreadable = [...event.currentTarget.querySelectorAll('input')].find(
      ({ validity }) => validity.badInput,
    );
    if (unreadable) return setError(new Unreadable(unreadable.name));

    const parsed = schema.safeParse(read(Object.fromEntries(new FormData(event.currentTarget))));
    if (parsed.success) void attempt(() => submit(parsed.data));
    else setError(parsed.error);
  }

  const alert = error instanceof RPCClientError && error.code !== 'VALIDATION_ERROR' && (
    <p className="alert" role="alert">
      {explain(error)}
    </p>
  );
  return { props: { ref, onSubmit, noValidate: true }, faults, alert, busy, attempt };
}

interface FieldProps {
  label: string;
  fault: string | undefined;
  children: (control: { id: string; 'aria-invalid': boolean; 'aria-describedby': string }) => ReactNode;
}

/** A control with its label and its fault. */
export function Field({ label, fault, children }: FieldProps) {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-invalid': fault !== undefined, 'aria-describedby': `${id}-fault` })}
      <p className="fault" id={`${id}-fault`}>
        {fault && `${label} ${fault}`}
      </p>
    </div>
  );
}
