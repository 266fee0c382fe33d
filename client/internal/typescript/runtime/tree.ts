import { PART } from './brand.js';
import type { Part, Routes, RouteTree, Target } from './protocol.js';

/** Returns plain objects that nest as the routes do. `methodsOf` makes the object of each procedure. */
export function buildTree(
  [tree, traits]: Routes,
  shared: Omit<Part, 'path'>,
  methodsOf: (target: Target) => object,
): object {
  function build(node: RouteTree | number, path: string[]): object {
    const members =
      typeof node === 'number'
        ? methodsOf({ ...traits[node], path: path.join('.') } as Target)
        : Object.fromEntries(
            Object.entries(node).map(([name, child]) => [name, build(child, [...path, name])]),
          );
    return Object.assign(members, {
      [PART]: { ...shared, path },
      [Symbol.toPrimitive]: () => path.join('.'),
    });
  }
  return build(tree, []);
}
