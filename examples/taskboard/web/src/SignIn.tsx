import { Field, useForm } from './form.js';
import { CredentialsSchema } from './generated/zod.js';
import { rpc, switchUser } from './rpc.js';
import { Avatar, useTeam } from './team.js';

export function SignIn() {
  const team = useTeam();
  const form = useForm(
    CredentialsSchema,
    (fields) => fields,
    (input) => rpc.session.signIn.mutate(input).then(switchUser),
  );
  return (
    <main className="centered">
      <span className="brand">Taskboard</span>
      <form className="panel" {...form.props}>
        <h1>Sign in{team && ` to ${team.name}`}</h1>
        <Field label="Username" fault={form.faults.username}>
          {(control) => <input {...control} name="username" autoComplete="username" autoCapitalize="none" />}
        </Field>
        <Field label="Password" fault={form.faults.password}>
          {(control) => (
            <input {...control} name="password" type="password" autoComplete="current-password" />
          )}
        </Field>
        {form.alert}
        <button type="submit" className="primary" aria-busy={form.busy}>
          Sign in
        </button>
      </form>
      <section className="accounts">
        <p className="muted">
          These demo accounts have the password <code>treerpc</code>.
        </p>
        <ul>
          {team?.people.map(({ username, role }) => (
            <li key={username} className="user">
              <Avatar username={username} />
              <span>
                {username} <small>{role}</small>
              </span>
            </li>
          ))}
        </ul>
      </section>
    </main>
  );
}
