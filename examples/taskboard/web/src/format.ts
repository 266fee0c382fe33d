import type { Column } from './generated/index.js';

export const columnNames: Record<Column, string> = { todo: 'To do', doing: 'In progress', done: 'Done' };

/** Turns 2026-01-02 into "Jan 2", in any time zone, with the year unless it is this one. */
export function formatDay(day: string) {
  const date = new Date(`${day}T00:00`);
  const thisYear = date.getFullYear() === new Date().getFullYear();
  return date.toLocaleDateString(undefined, {
    month: 'short',
    day: 'numeric',
    ...(!thisYear && { year: 'numeric' }),
  });
}

/** Gives the time of day, and the date too unless it is today's. */
export function formatMoment(moment: string) {
  const date = new Date(moment);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, {
    hour: 'numeric',
    minute: '2-digit',
    ...(!today && { month: 'short', day: 'numeric' }),
  });
}
