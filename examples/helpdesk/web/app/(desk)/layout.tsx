import type { ReactNode } from 'react';
import { Header } from '@/components/Header';
import { load, rpc } from '@/lib/server';

export default async function DeskLayout({ children }: { children: ReactNode }) {
  return (
    <>
      <Header me={await load(rpc.session.me.query())} />
      <main>{children}</main>
    </>
  );
}
