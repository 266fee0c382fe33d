'use client';

import { useMutation } from '@tanstack/react-query';
import Link from 'next/link';
import type { Me } from '@/generated';
import { mutationOptions, useConnection, useRPC } from '@/generated/react';
import { Problem } from './form';

export function Header({ me }: { me: Me }) {
  const rpc = useRPC();
  const { state, online, behind } = useConnection(rpc);
  const live = online && state === 'open' && !behind;
  const signOut = useMutation(
    mutationOptions(rpc.session.signOut, { onSuccess: () => location.assign('/sign-in') }),
  );
  return (
    <header>
      <Link href="/">{me.company}</Link>
      <output aria-label="Connection" className={live ? 'live' : undefined}>
        {live ? 'Live' : 'Not live'}
      </output>
      <Problem error={signOut.error} />
      <span className="end">{me.name}</span>
      <button type="button" onClick={() => signOut.mutate()}>
        Sign out
      </button>
    </header>
  );
}
