import { useMutation, useMutationState } from '@tanstack/react-query';
import { explain, isInDoubt } from './explain.js';
import type { Board, ErrorOf, Move, Task } from './generated/index.js';
import { mutationOptions, queryKey, useLiveQuery } from './generated/react.js';
import { cache, rpc } from './rpc.js';

/** The live board, with the moves that are still on their way laid over it. */
export function useBoard(report: (problem: string | undefined) => void) {
  const live = useLiveQuery(rpc.board.live);
  const { mutate: move } = useMutation(
    mutationOptions(rpc.tasks.move, {
      scope: { id: 'moves' }, // one after another, so that they arrive in order
      onMutate: () => report(undefined),
      onSuccess: (task) => keep(task),
      onError: (error) => report(explainMove(error)),
    }),
  );

  // A move that fails stops being pending, so there is nothing to roll back.
  const pending = useMutationState({
    filters: { mutationKey: queryKey(rpc.tasks.move), status: 'pending' },
    select: (mutation) => mutation.state.variables as Move,
  });
  const tasks = live.data?.tasks.map((task) => {
    const moving = pending.findLast(({ id }) => id === task.id);
    return moving ? { ...task, column: moving.column, saving: true } : task;
  });

  return { tasks, error: live.error, retry: live.restart, move };
}

/** Shows the result of a mutation at once, unless the live board has already got that far. */
export function keep(task: Task, deleted = false) {
  cache.setQueryData<Board>(queryKey(rpc.board.live), (board) => {
    if (!board || board.version >= task.version) return board;
    const others = board.tasks.filter(({ id }) => id !== task.id);
    return { ...board, tasks: deleted ? others : [...others, task].sort((a, b) => a.id - b.id) };
  });
}

function explainMove(error: ErrorOf<typeof rpc.tasks.move>) {
  // The code narrows the type of the details.
  if (error.code === 'COLUMN_FULL' && error.details) {
    return `Only ${error.details.limit} tasks can be in progress. Finish one first.`;
  }
  if (error.code === 'OVERBOOKED' && error.details) {
    return `Nobody can have more than ${error.details.limit} open tasks. Give this one to someone else first.`;
  }
  const outcome = isInDoubt(error) ? 'The task may or may not have moved.' : "The task wasn't moved.";
  return `${outcome} ${explain(error)}`;
}
