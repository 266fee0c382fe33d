import { type KeyboardEvent, useLayoutEffect, useRef } from 'react';
import { columnNames, formatDay } from './format.js';
import type { Column, Task } from './generated/index.js';
import { ColumnSchema } from './generated/zod.js';
import { Avatar } from './team.js';

interface Props {
  /** It is `saving` while a move is on its way. */
  task: Task & { saving?: boolean };
  readOnly: boolean;
  /** This user moved it last, so it takes the focus along to its new column. */
  followed: boolean;
  onEdit: () => void;
  onMove: (to: Column) => void;
}

export function Card({ task, readOnly, followed, onEdit, onMove }: Props) {
  const title = useRef<HTMLButtonElement>(null);
  const at = ColumnSchema.options.indexOf(task.column);
  const steps = [
    { key: 'ArrowLeft', sign: '←', to: ColumnSchema.options[at - 1] },
    { key: 'ArrowRight', sign: '→', to: ColumnSchema.options[at + 1] },
  ];

  useLayoutEffect(() => {
    if (followed && document.activeElement === document.body) title.current?.focus({ preventScroll: true });
  }, [followed]);

  function onKeyDown(event: KeyboardEvent) {
    const to = steps.find(({ key }) => key === event.key)?.to;
    if (to && !event.altKey && !event.metaKey) onMove(to);
  }

  return (
    <li
      className="card"
      aria-busy={task.saving}
      draggable={!readOnly}
      onDragStart={(event) => event.dataTransfer.setData('text/x-task', `${task.id}`)}
    >
      <h3>
        {readOnly ? (
          task.title
        ) : (
          <button
            type="button"
            className="title"
            ref={title}
            onClick={onEdit}
            onKeyDown={onKeyDown}
            aria-keyshortcuts="ArrowLeft ArrowRight"
          >
            {task.title}
          </button>
        )}
      </h3>
      {task.notes && <p className="notes">{task.notes}</p>}
      <div className="meta">
        {task.assignee && <Avatar username={task.assignee} />}
        {task.priority !== 'normal' && <span className={`tag ${task.priority}`}>{task.priority}</span>}
        {task.due && <time dateTime={task.due}>Due {formatDay(task.due)}</time>}
        {task.saving && <span className="tag">Saving…</span>}
        <span className="steps">
          {steps.map(
            ({ key, sign, to }) =>
              to &&
              !readOnly && (
                <button
                  key={key}
                  type="button"
                  aria-label={`Move to ${columnNames[to]}`}
                  title={`Move to ${columnNames[to]}`}
                  onClick={() => onMove(to)}
                >
                  {sign}
                </button>
              ),
          )}
        </span>
      </div>
    </li>
  );
}
