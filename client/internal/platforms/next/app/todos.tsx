'use client';

import { useMutation, useQuery } from '@tanstack/react-query';
import { mutationOptions, queryOptions, useLiveQuery, useRPC } from '@/rpc/react';

export function Todos() {
  const rpc = useRPC();
  const me = useQuery(queryOptions(rpc.me));
  const todos = useLiveQuery(rpc.todos.live);
  const add = useMutation(mutationOptions(rpc.todos.add));
  return (
    <form action={(form) => add.mutate({ title: String(form.get('title')) })}>
      <h1>{me.data}</h1>
      <output>{todos.status === 'active' && !todos.behind ? 'Live' : 'Not live'}</output>
      <input name="title" aria-label="Title" />
      <p role="alert">{add.error?.message}</p>
      <ul>
        {todos.data?.map((todo) => (
          <li key={todo.id}>{todo.title}</li>
        ))}
      </ul>
    </form>
  );
}
