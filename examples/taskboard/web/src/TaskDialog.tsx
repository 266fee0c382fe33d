import { useEffect, useReducer, useRef, useState } from 'react';
import { Field, useForm } from './form.js';
import { isErrorOf, type NewTask, type Task } from './generated/index.js';
import { NewTaskSchema, PrioritySchema } from './generated/zod.js';
import { rpc } from './rpc.js';
import { useTeam } from './team.js';
import { keep } from './useBoard.js';

interface Props {
  /** The task as it was when the dialog opened. Without one, the dialog adds a task. */
  task: Task | undefined;
  canDelete: boolean;
  onClose: () => void;
}

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join('-');

export function TaskDialog({ task, canDelete, onClose }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  const team = useTeam();
  const [sure, setSure] = useState(false);
  const close = () => dialog.current?.close();
  useEffect(() => dialog.current?.showModal(), []);

  // The client retries a lost reply by itself. The key is ours so that it also covers a second press of the button.
  const [idempotencyKey, renewKey] = useReducer(newKey, undefined, newKey);

  async function create(input: NewTask) {
    try {
      return await rpc.tasks.create.mutate(input, { idempotencyKey });
    } catch (error) {
      // A refusal is final for its key, so the corrected form needs another.
      if (isErrorOf(rpc.tasks.create, error) && ['VALIDATION_ERROR', 'CONFLICT'].includes(error.code))
        renewKey();
      throw error;
    }
  }

  async function save(input: NewTask) {
    if (!task) {
      keep(await create(input));
    } else {
      const changes = Object.entries(input).filter(([name, value]) => task[name as keyof NewTask] !== value);
      if (changes.length) keep(await rpc.tasks.edit.mutate({ id: task.id, ...Object.fromEntries(changes) }));
    }
    close();
  }

  async function remove({ id }: Task) {
    keep(await rpc.tasks.delete.mutate({ id }), true);
    close();
  }

  const form = useForm(
    NewTaskSchema,
    (fields) => ({ ...fields, assignee: fields.assignee || null, due: fields.due || null }),
    save,
  );
  return (
    <dialog ref={dialog} onClose={onClose} aria-labelledby="task-heading">
      <form className="panel" {...form.props}>
        <h2 id="task-heading">{task ? 'Edit task' : 'New task'}</h2>
        <Field label="Title" fault={form.faults.title}>
          {(control) => <input {...control} name="title" defaultValue={task?.title} autoComplete="off" />}
        </Field>
        <Field label="Notes" fault={form.faults.notes}>
          {(control) => <textarea {...control} name="notes" defaultValue={task?.notes} rows={3} />}
        </Field>
        <Field label="Assignee" fault={form.faults.assignee}>
          {(control) => (
            <select {...control} name="assignee" defaultValue={task?.assignee ?? ''}>
              <option value="">Nobody</option>
              {team?.people.map(({ username, name }) => (
                <option key={username} value={username}>
                  {name}
                </option>
              ))}
              {!team && task?.assignee && <option>{task.assignee}</option>}
            </select>
          )}
        </Field>
        <div className="pair">
          <Field label="Priority" fault={form.faults.priority}>
            {(control) => (
              <select {...control} name="priority" defaultValue={task?.priority ?? 'normal'}>
                {PrioritySchema.options.map((priority) => (
                  <option key={priority}>{priority}</option>
                ))}
              </select>
            )}
          </Field>
          <Field label="Due date" fault={form.faults.due}>
            {(control) => <input {...control} name="due" type="date" defaultValue={task?.due ?? ''} />}
          </Field>
        </div>
        {form.alert}
        <div className="buttons">
          {task && canDelete && (
            <button
              type="button"
              className="danger"
              onClick={() => (sure ? form.attempt(() => remove(task)) : setSure(true))}
            >
              {sure ? 'Delete for good' : 'Delete'}
            </button>
          )}
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button type="submit" className="primary" aria-busy={form.busy}>
            {task ? 'Save' : 'Add task'}
          </button>
        </div>
      </form>
    </dialog>
  );
}
