import { PART } from './brand.js';
import { setMember } from './define.js';
import { hasMember, type Members } from './members.js';
import type { Part, Routes, Target } from './protocol.js';

/** Returns plain objects that nest as the routes' paths do. `methodsOf` makes the object of each procedure. */
export function buildTree(
  routes: Routes,
  shared: Omit<Part, 'path'>,
  methodsOf: (target: Target) => object,
): object {
  function mark(object: object, path: string[]) {
    return Object.assign(object, { [PART]: { ...shared, path }, [Symbol.toPrimitive]: () => path.join('.') });
  }

  const root = mark({}, []);
  for (const [traits, ...paths] of routes) {
    for (const path of paths) {
      const names = path.split('.');
      let branch = root as Members;
      names.forEach((name, depth) => {
        if (!hasMember(branch, name)) {
          const child = depth + 1 < names.length ? {} : methodsOf({ ...traits, path });
          setMember(branch, name, mark(child, names.slice(0, depth + 1)));
        }
        branch = branch[name] as Members;
      });
    }
  }
  return root;
}
