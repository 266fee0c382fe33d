import { useMutation } from '@tanstack/react-query';
import type { Priority } from '@/generated';
import { useRPC, useSubmit } from '@/generated/react';
import { onSubmit, Problem } from './form';

export function NewTicketForm({ onDone }: { onDone: () => void }) {
  const rpc = useRPC();
  // However often it is pressed after a lost reply, this opens one ticket. What was typed since becomes a note.
  const openTicket = useSubmit(rpc.tickets.create, async (saved, input) => {
    await rpc.tickets.addNote.mutate({ id: saved.id, body: `Corrected: ${Object.values(input).join('\n')}` });
    return saved;
  });
  const create = useMutation({
    mutationFn: (text: (name: string) => string) =>
      openTicket({
        subject: text('subject'),
        customer: text('customer'),
        question: text('question'),
        priority: text('priority') as Priority,
        dueOn: text('dueOn') || null,
      }),
    onSuccess: onDone,
  });
  return (
    <form className="card" onSubmit={onSubmit(create.mutate)}>
      <label>
        Subject <input name="subject" required />
      </label>
      <div className="row">
        <label>
          Customer <input name="customer" type="email" required />
        </label>
        <label>
          Priority
          <select name="priority" defaultValue="normal">
            <option>low</option>
            <option>normal</option>
            <option>urgent</option>
          </select>
        </label>
        <label>
          Due on <input name="dueOn" type="date" />
        </label>
      </div>
      <label>
        Question <textarea name="question" rows={3} required />
      </label>
      <Problem error={create.error} />
      <div className="row">
        <button type="button" className="end" onClick={onDone}>
          Cancel
        </button>
        <button type="submit" className="primary" disabled={create.isPending}>
          Open ticket
        </button>
      </div>
    </form>
  );
}
