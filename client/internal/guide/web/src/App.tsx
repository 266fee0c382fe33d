import { useMutation } from '@tanstack/react-query';
import { createClient, fieldErrors } from './rpc/index.ts';
import { mutationOptions, useLiveQuery } from './rpc/react.ts';

const rpc = createClient({ httpEndpoint: '/api/rpc' });

export function App() {
  const todos = useLiveQuery(rpc.todos.live);
  const add = useMutation(mutationOptions(rpc.todos.add));
  return (
    <form action={(form) => add.mutate({ title: String(form.get('title')) })}>
      <input name="title" aria-label="Title" />
      <p role="alert">{fieldErrors(add.error).title ?? (add.error ?? todos.error)?.message}</p>
      <ul>
        {todos.data?.map((todo) => (
          <li key={todo.id}>{todo.title}</li>
        ))}
      </ul>
    </form>
  );
}
