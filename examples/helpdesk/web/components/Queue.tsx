'use client';

import Link from 'next/link';
import { memo, useState } from 'react';
import type { ListQueueRow, Me, Status } from '@/generated';
import { useLiveQuery, useRPC } from '@/generated/react';
import { statuses, statusNames } from '@/lib/format';
import { Problem } from './form';
import { NewTicketForm } from './NewTicketForm';

interface Props {
  me: Me;
  status: Status;
  /** What the server rendered, to show until the live query answers. */
  rendered: ListQueueRow[];
}

export function Queue({ me, status, rendered }: Props) {
  const rpc = useRPC();
  const { data: rows = rendered, error } = useLiveQuery(rpc.queue.live, { status });
  const [adding, setAdding] = useState(false);
  return (
    <>
      <nav>
        {statuses.map((tab) => (
          <Link key={tab} href={`/?status=${tab}`} aria-current={tab === status ? 'page' : undefined}>
            {statusNames[tab]}
          </Link>
        ))}
        <span className="end" />
        {me.permissions.includes('export') && <a href={rpc.queue.export.url()}>Export as CSV</a>}
        {me.permissions.includes('write') && (
          <button type="button" className="primary" onClick={() => setAdding(true)}>
            New ticket
          </button>
        )}
      </nav>
      {adding && <NewTicketForm onDone={() => setAdding(false)} />}
      <Problem error={error} />
      <ul className="card queue" aria-label="Tickets">
        {rows.map((row) => (
          <Row key={row.id} ticket={row} />
        ))}
        {rows.length === 0 && <li className="muted">No tickets here.</li>}
      </ul>
    </>
  );
}

// A change arrives as a patch, and the other rows keep their identity. So only one renders again.
const Row = memo(function Row({ ticket }: { ticket: ListQueueRow }) {
  return (
    <li>
      <span className={`badge ${ticket.priority}`}>{ticket.priority}</span>
      <div>
        <Link href={`/tickets/${ticket.id}`}>{ticket.subject}</Link>
        <p className="muted">
          #{ticket.id} from {ticket.customer}
          {ticket.dueOn && `, due on ${ticket.dueOn}`}
        </p>
      </div>
      <span className="end muted">{ticket.assignee ?? 'Unassigned'}</span>
    </li>
  );
});
