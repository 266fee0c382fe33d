import { newKey } from '../runtime/keys.js';
import { partOf } from '../runtime/part.js';
import type { IdempotentMutation, IdempotentUploadMutation, UploadOptions } from '../runtime/procedures.js';
import { reasonOf } from '../runtime/signals.js';

/** Brings what an earlier submission saved up to date with the form, usually by the mutation that edits it. */
export type Amend<Input, Output> = (saved: Output, input: Input) => Output | Promise<Output>;

/** Submits a form, and resolves to what the server has saved. */
export type Submit<Input, Output> = (input: Input, options?: UploadOptions) => Promise<Output>;

/** One use of an idempotency key. The server refuses the key with any other input. */
interface Submission<Input, Output> {
  key: string;
  input: Input;
  fingerprint: string | undefined;
  /** The result, once the server has given it. */
  saved?: { output: Output };
  /** Whether it may have been saved although it failed. */
  inDoubt?: boolean;
}

// JSON shows nothing of a file, so each gets a name of its own.
const fileNames = new WeakMap<Blob, string>();

/** Returns a text that is equal for equal inputs. */
function fingerprintOf(input: unknown): string | undefined {
  return JSON.stringify(input, (_, value) => {
    if (typeof Blob === 'undefined' || !(value instanceof Blob)) return value;
    if (!fileNames.has(value)) fileNames.set(value, newKey());
    return fileNames.get(value);
  });
}

/** Copies an input's arrays and plain objects, as a form may go on changing them. */
function snapshot<T>(value: T): T {
  if (Array.isArray(value)) return value.map(snapshot) as T;
  if (!value || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value as object).map(([name, member]) => [name, snapshot(member)]),
  ) as T;
}

/** Reports whether a submission may have been saved, given its latest failure and what was known before. */
function leavesDoubt(error: unknown, doubtBefore: boolean | undefined): boolean {
  const { name, code, status, outcomeUnknown } = Object(error);
  // An abort says nothing of the server, and UNAVAILABLE is also its word for a commit that it lost sight of.
  if (name !== 'RPCClientError' || outcomeUnknown || code === 'UNAVAILABLE') return true;
  const turnedAway =
    status === 0 || ['UNAUTHORIZED', 'FORBIDDEN', 'RATE_LIMITED', 'BAD_RESPONSE'].includes(code);
  return !!doubtBefore && turnedAway;
}

/**
 * Returns the way to submit one form, which saves one thing however often it is pressed.
 *
 * After a lost reply, the next press repeats the lost call with its key, to learn what became of it. If it was
 * saved and the form has changed since, `amend` gets the saved thing and the new input. After a success, or a
 * failure that is certain, the next press is a new call with a new key.
 */
export function createSubmit<Input, Output, Declared>(
  procedure: IdempotentMutation<Input, Output, Declared>,
  amend: Amend<NoInfer<Input>, NoInfer<Output>>,
): Submit<Input, Output> {
  const { aborts } = partOf(procedure).lifeline;
  let open: Submission<Input, Output> | undefined; // the submission that the next press must reckon with
  let latest: { fingerprint: string | undefined; result: Promise<Output> } | undefined; // the last unfinished press

  async function send(submission: Submission<Input, Output>, options?: UploadOptions): Promise<Output> {
    open = submission;
    try {
      const untyped = procedure as IdempotentUploadMutation<unknown, Output>;
      submission.saved ??= {
        output: await untyped.mutate(submission.input, { ...options, idempotencyKey: submission.key }),
      };
      return submission.saved.output;
    } catch (error) {
      submission.inDoubt = leavesDoubt(error, submission.inDoubt);
      if (!submission.inDoubt) open = undefined;
      throw error;
    }
  }

  async function press(
    input: Input,
    fingerprint: string | undefined,
    options?: UploadOptions,
  ): Promise<Output> {
    const earlier = open;
    if (earlier) {
      if (earlier.fingerprint === fingerprint) return send(earlier, options);
      await send(earlier, options).catch((error) => {
        // FORBIDDEN may be the outcome that its key has recorded, which must not hold up another input.
        if (earlier.inDoubt && error?.code !== 'FORBIDDEN') throw error;
      });
      if (earlier.saved) {
        // From here on the saved thing may differ from the first input, so every press amends it.
        earlier.fingerprint = '';
        earlier.saved = { output: await amend(earlier.saved.output, input) };
        return earlier.saved.output;
      }
    }
    try {
      return await send({ key: newKey(), input, fingerprint }, options);
    } catch (error) {
      // Whatever refused this one may also have hidden that the earlier one is saved.
      if (earlier?.inDoubt) open ??= earlier;
      throw error;
    }
  }

  return (given, options) => {
    const input = snapshot(given);
    const fingerprint = fingerprintOf(input);
    if (latest && latest.fingerprint === fingerprint) return latest.result;

    // A press that waits is not yet a call, but a reset must end it too: it would be sent as the next user.
    let aborted = false;
    const abort = () => {
      aborted = true;
    };
    aborts.add(abort);

    // Presses take turns, and those that overlap are about the same thing.
    const run = () => (aborted ? Promise.reject(reasonOf(undefined)) : press(input, fingerprint, options));
    const result: Promise<Output> = (latest ? latest.result.then(run, run) : run())
      .then((output) => {
        if (latest?.result === result) open = undefined;
        return output;
      })
      .finally(() => {
        aborts.delete(abort);
        if (latest?.result === result) latest = undefined;
      });
    latest = { fingerprint, result };
    return result;
  };
}
