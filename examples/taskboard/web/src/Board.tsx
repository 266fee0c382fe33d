import { type DragEvent, type MouseEvent, useRef, useState } from 'react';
import { Card } from './Card.js';
import { columnNames } from './format.js';
import type { Column, Role, Task } from './generated/index.js';
import { ColumnSchema } from './generated/zod.js';
import { Failure, Loading, Toast } from './notices.js';
import { Overview } from './Overview.js';
import { TaskDialog } from './TaskDialog.js';
import { useTeam } from './team.js';
import { useBoard } from './useBoard.js';

/** The second click of a double click lands on whatever has just taken the place of the first one's button. */
function ignoreSecondClick(event: MouseEvent) {
  if (event.detail < 2 || !(event.target instanceof HTMLButtonElement)) return;
  event.preventDefault();
  event.stopPropagation();
}

export function Board({ role }: { role: Role }) {
  const team = useTeam();
  const [problem, setProblem] = useState<string>();
  const { tasks, error, retry, move } = useBoard(setProblem);
  const [editing, setEditing] = useState<Task | 'new'>();
  const lastMoved = useRef<number>(undefined);
  const readOnly = role === 'viewer';

  function moveTo(id: number, column: Column) {
    if (!tasks?.some((task) => task.id === id && task.column !== column)) return;
    lastMoved.current = id;
    move({ id, column });
  }

  const dropInto = (column: Column) => ({
    onDragOver: (event: DragEvent) => event.preventDefault(),
    onDrop(event: DragEvent) {
      event.preventDefault();
      moveTo(Number(event.dataTransfer.getData('text/x-task')), column);
    },
  });

  return (
    <main onClickCapture={ignoreSecondClick}>
      <div className="heading">
        <div>
          <h1>{team?.name ?? 'Board'}</h1>
          <Overview />
        </div>
        {readOnly ? (
          <span className="tag">View only</span>
        ) : (
          <button type="button" className="primary" onClick={() => setEditing('new')}>
            New task
          </button>
        )}
      </div>

      {error ? (
        <Failure what="The board" error={error} retry={retry} />
      ) : (
        <div className="columns">
          {ColumnSchema.options.map((column) => {
            const cards = tasks?.filter((task) => task.column === column);
            return (
              <section
                key={column}
                className={`column ${column}`}
                aria-label={columnNames[column]}
                {...dropInto(column)}
              >
                <h2>
                  {columnNames[column]} <small>{cards?.length}</small>
                </h2>
                {!cards && <Loading />}
                {cards?.length === 0 && <p className="empty">No tasks here</p>}
                <ul>
                  {cards?.map((task) => (
                    <Card
                      key={task.id}
                      task={task}
                      readOnly={readOnly}
                      followed={task.id === lastMoved.current}
                      onEdit={() => setEditing(task)}
                      onMove={(to) => moveTo(task.id, to)}
                    />
                  ))}
                </ul>
              </section>
            );
          })}
        </div>
      )}

      {editing && (
        <TaskDialog
          task={editing === 'new' ? undefined : editing}
          canDelete={role === 'admin'}
          onClose={() => setEditing(undefined)}
          onLateFailure={setProblem}
        />
      )}
      {problem && <Toast onClose={() => setProblem(undefined)}>{problem}</Toast>}
    </main>
  );
}
