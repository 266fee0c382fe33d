import { Queue } from '@/components/Queue';
import { statuses } from '@/lib/format';
import { load, rpc } from '@/lib/server';

export default async function QueuePage({ searchParams }: { searchParams: Promise<{ status?: string }> }) {
  const asked = (await searchParams).status;
  const status = statuses.find((known) => known === asked) ?? 'open';
  const [me, rows] = await load(Promise.all([rpc.session.me.query(), rpc.queue.get.query({ status })]));
  return <Queue me={me} status={status} rendered={rows} />;
}
