import { TicketView } from '@/components/TicketView';
import { load, rpc } from '@/lib/server';

export default async function TicketPage({ params }: { params: Promise<{ id: string }> }) {
  const id = Number((await params).id) || 0;
  // The three calls share one request.
  const [me, people, thread] = await load(
    Promise.all([rpc.session.me.query(), rpc.people.query(), rpc.tickets.get.query({ id })]),
  );
  return <TicketView me={me} people={people} rendered={thread} />;
}
