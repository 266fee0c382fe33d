'use client';

import { useMutation } from '@tanstack/react-query';
import { onSubmit, Problem } from '@/components/form';
import { mutationOptions, useRPC } from '@/generated/react';

export default function SignIn() {
  const rpc = useRPC();
  const signIn = useMutation(mutationOptions(rpc.session.signIn, { onSuccess: () => location.assign('/') }));
  const submit = onSubmit((text) => signIn.mutate({ email: text('email'), password: text('password') }));
  return (
    <form className="card sign-in" method="post" onSubmit={submit}>
      <h1>Help desk</h1>
      <label>
        Email <input name="email" type="email" autoComplete="username" required />
      </label>
      <label>
        Password <input name="password" type="password" autoComplete="current-password" required />
      </label>
      <Problem error={signIn.error} />
      <button type="submit" className="primary">
        Sign in
      </button>
      <p className="muted">
        Try ada@acme.example (admin), ben@acme.example (agent), dara@acme.example (viewer) or
        gil@globex.example. The password is “treerpc”.
      </p>
    </form>
  );
}
