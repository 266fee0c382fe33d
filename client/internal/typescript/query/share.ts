import { hasMember, type Members } from '../runtime/members.js';

// What each object has become in the query cache. An object that comes again, wherever it stands, becomes the same.
const shared = new WeakMap<object, unknown>();

function isPlain(value: unknown): value is Members {
  return Array.isArray(value) || (!!value && Object.getPrototypeOf(value) === Object.prototype);
}

/**
 * Returns the next result, with those parts of the last one that are equal, as TanStack's structural sharing does.
 * It also knows dates, and rows that have only changed their place.
 */
export function share(last: unknown, next: unknown): unknown {
  if (last instanceof Date && next instanceof Date) return last.getTime() === next.getTime() ? last : next;
  if (!isPlain(next)) return next;
  const known = shared.get(next);
  if (known) return known;

  const comparable = isPlain(last) && Array.isArray(last) === Array.isArray(next);
  const before = comparable ? (last as Members) : {};
  const entries = Object.entries(next).map(([name, member]) => [name, share(before[name], member)] as const);
  const equals = (other: Members) =>
    Object.keys(other).length === entries.length &&
    entries.every(([name, member]) => hasMember(other, name) && other[name] === member);

  let result: object;
  if (comparable && equals(before)) result = before;
  else if (equals(next)) result = next;
  else if (Array.isArray(next)) result = entries.map(([, member]) => member);
  else result = Object.fromEntries(entries);
  shared.set(next, result);
  shared.set(result, result);
  return result;
}
