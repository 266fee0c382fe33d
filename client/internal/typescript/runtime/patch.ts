// A subscription keeps its last value to itself, and patches that in place. The page gets a mirror of it,
// so nothing that the page does to a value can spoil the next patch, and no patch changes what the page has.
// A mirror is kept until a patch passes through its object, so what didn't change keeps its identity.

import { hasMember, type Members } from './members.js';
import type { Operation } from './protocol.js';

const mirrors = new WeakMap<object, unknown>();

/** Returns the page's copy of a JSON value. */
export function mirror(value: unknown): unknown {
  if (typeof value !== 'object' || !value) return value;
  if (!mirrors.has(value)) {
    const copy = Array.isArray(value)
      ? value.map(mirror)
      : Object.fromEntries(Object.entries(value).map(([name, member]) => [name, mirror(member)]));
    mirrors.set(value, copy);
  }
  return mirrors.get(value);
}

// An assignment to `__proto__` would set the prototype.
function setMember(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, configurable: true, enumerable: true, writable: true });
}

/** Applies a patch to `holder.data`. If the patch doesn't fit, it throws, and the value is spoilt. */
export function applyPatch(holder: { data: unknown }, patch: Operation[]): void {
  function need(condition: unknown) {
    if (!condition) throw new Error();
  }

  /** Returns the container that a pointer leads into, and the name in it. All on the way is about to change. */
  function locate(pointer: string | undefined): [Members, string] {
    const names = `data${pointer}`.split('/').map((name) => name.replace(/~1/g, '/').replace(/~0/g, '~'));
    const last = names.pop() as string;
    let container: Members = holder;
    for (const name of names) {
      need(hasMember(container, name));
      container = container[name] as Members;
      mirrors.delete(container);
    }
    if (!Array.isArray(container)) return [container, last];
    need(/^(\d+|-)$/.test(last));
    return [container, last.replace('-', `${container.length}`)];
  }

  for (let { op, path, from, value } of patch) {
    need(/^(add|remove|replace|move)$/.test(op));
    if (op !== 'add') {
      const [container, name] = locate(op === 'move' ? from : path);
      need(hasMember(container, name));
      if (op === 'move') value = container[name];
      if (Array.isArray(container)) container.splice(+name, 1);
      // A replaced member keeps its place among the others.
      else if (op !== 'replace') delete container[name];
    }
    if (op !== 'remove') {
      const [container, name] = locate(path);
      if (Array.isArray(container)) {
        need(+name <= container.length);
        container.splice(+name, 0, value);
      } else {
        setMember(container, name, value);
      }
    }
  }
}
