'use client';

import { useMutation } from '@tanstack/react-query';
import type { Me, Person, Status, Thread } from '@/generated';
import { mutationOptions, useLiveQuery, useRPC } from '@/generated/react';
import { statuses, statusNames } from '@/lib/format';
import { Composer } from './Composer';
import { Problem } from './form';
import { Timeline } from './Timeline';

interface Props {
  me: Me;
  people: Person[];
  /** What the server rendered, to show until the live query answers. */
  rendered: Thread;
}

export function TicketView({ me, people, rendered }: Props) {
  const rpc = useRPC();
  const { id } = rendered.ticket;
  const live = useLiveQuery(rpc.tickets.live, { id });
  const { ticket, timeline } = live.data ?? rendered;
  const setStatus = useMutation(mutationOptions(rpc.tickets.setStatus));
  const assign = useMutation(mutationOptions(rpc.tickets.assign));
  const mayWrite = me.permissions.includes('write');
  return (
    <>
      <section className="card">
        <h1>{ticket.subject}</h1>
        <p className="muted">
          #{id} from {ticket.customer}
        </p>
        <p className="text">{ticket.question}</p>
        <fieldset className="row" disabled={!mayWrite}>
          <label>
            Status
            <select
              value={ticket.status}
              onChange={(event) => setStatus.mutate({ id, status: event.target.value as Status })}
            >
              {statuses.map((status) => (
                <option key={status} value={status}>
                  {statusNames[status]}
                </option>
              ))}
            </select>
          </label>
          <label>
            Assignee
            <select
              value={ticket.assigneeId ?? ''}
              onChange={(event) => assign.mutate({ id, assigneeId: event.target.value || null })}
            >
              <option value="">Nobody</option>
              {people.map((person) => (
                <option key={person.id} value={person.id ?? ''}>
                  {person.name}
                </option>
              ))}
            </select>
          </label>
        </fieldset>
        <Problem error={live.error ?? setStatus.error ?? assign.error} />
      </section>
      <Timeline entries={timeline} />
      {mayWrite && <Composer id={id} />}
    </>
  );
}
