import { useEffect, useRef, useState } from 'react';
import { explain, isInDoubt } from './explain.js';
import { Field, useForm } from './form.js';
import type { NewTask, Task } from './generated/index.js';
import { useSubmit } from './generated/react.js';
import { NewTaskSchema, PrioritySchema } from './generated/zod.js';
import { rpc } from './rpc.js';
import { useTeam } from './team.js';
import { keep } from './useBoard.js';

interface Props {
  /** The task as it was when the dialog opened. Without one, the dialog adds a task. */
  task: Task | undefined;
  canDelete: boolean;
  onClose: () => void;
  /** Reports a failure that came after the dialog was closed. */
  onLateFailure: (message: string) => void;
}

/** Sends only the fields that differ, so that two people who change different ones don't undo each other. */
async function edit(task: Task, input: NewTask) {
  const changes = Object.entries(input).filter(([name, value]) => task[name as keyof NewTask] !== value);
  return changes.length ? rpc.tasks.edit.mutate({ id: task.id, ...Object.fromEntries(changes) }) : task;
}

export function TaskDialog({ task, canDelete, onClose, onLateFailure }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  const team = useTeam();
  const [sure, setSure] = useState(false);
  const close = () => dialog.current?.close();
  useEffect(() => dialog.current?.showModal(), []);

  // However often it is pressed after a lost reply, this makes one task. If the form has changed since, it is edited.
  const create = useSubmit(rpc.tasks.create, edit);

  /** Closes the dialog once a change is made. A failure goes to the form, or to the board if the form has gone. */
  async function finish(title: string, change: Promise<void>) {
    try {
      await change;
      close();
    } catch (error) {
      if (dialog.current?.open) throw error;
      const outcome = isInDoubt(error) ? 'may not have been saved' : "wasn't saved";
      onLateFailure(`“${title}” ${outcome}. ${explain(error)}`);
    }
  }

  function save(input: NewTask) {
    return finish(input.title, (task ? edit(task, input) : create(input)).then(keep));
  }

  function remove({ id, title }: Task) {
    return finish(
      title,
      rpc.tasks.delete.mutate({ id }).then((deleted) => keep(deleted, true)),
    );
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
