import { useMutation, useQuery } from '@tanstack/react-query';
import { Activity } from './Activity.js';
import { Board } from './Board.js';
import { Connection } from './Connection.js';
import { explain } from './explain.js';
import type { Person } from './generated/index.js';
import { mutationOptions, queryOptions } from './generated/react.js';
import { Failure, Toast } from './notices.js';
import { rpc, switchUser } from './rpc.js';
import { SignIn } from './SignIn.js';
import { Avatar } from './team.js';

export function App() {
  // Other calls find out when a session ends, so there is no need to ask again.
  const me = useQuery(
    queryOptions(rpc.session.me, undefined, { refetchOnWindowFocus: false, refetchOnReconnect: false }),
  );
  if (me.data) return <Workspace key={me.data.username} user={me.data} />;
  if (me.error?.code === 'UNAUTHORIZED') return <SignIn />;
  return (
    <main className="centered">
      {me.error ? (
        <Failure what="Taskboard" error={me.error} retry={me.refetch} />
      ) : (
        <p className="muted">Loading…</p>
      )}
    </main>
  );
}

function Workspace({ user }: { user: Person }) {
  const signOut = useMutation(mutationOptions(rpc.session.signOut, { onSuccess: switchUser }));
  return (
    <>
      <header className="top">
        <span className="brand">Taskboard</span>
        <Connection />
        <a href="/explorer/">API explorer</a>
        <span className="user">
          <Avatar username={user.username} />
          <span>
            {user.name} <small>{user.role}</small>
          </span>
        </span>
        <button type="button" onClick={() => signOut.mutate()}>
          Sign out
        </button>
      </header>
      <div className="workspace">
        <Board role={user.role} />
        <Activity />
      </div>
      {signOut.error && (
        <Toast onClose={signOut.reset}>You are still signed in. {explain(signOut.error)}</Toast>
      )}
    </>
  );
}
