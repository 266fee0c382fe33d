import { hasMember, type Members } from '../runtime/members.js';
import type { Plan } from './plan.js';

/** Returns a value with its times as dates. It changes nothing, and a value that has its dates comes back as it is. */
export type Reviver = (plan: Plan, value: unknown) => unknown;

export function createReviver(table: readonly Plan[]): Reviver {
  // An object always becomes the same one, so what a patch left alone keeps its identity.
  const revived = new WeakMap<object, unknown>();

  function planOfMember(plan: { each: Plan } | { members: { [name: string]: Plan } }, name: string) {
    if ('each' in plan) return plan.each;
    return hasMember(plan.members, name) ? plan.members[name] : undefined;
  }

  function revive(plan: Plan | undefined, value: unknown): unknown {
    if (typeof plan === 'number') return revive(table[plan], value);
    if (plan === 'date') return typeof value === 'string' ? new Date(value) : value;
    if (!plan || typeof value !== 'object' || !value) return value;
    const members = value as Members;
    if ('tag' in plan) {
      const tag = `${members[plan.tag]}`;
      return hasMember(plan.cases, tag) ? revive(plan.cases[tag], value) : value;
    }

    if (!revived.has(members)) {
      const entries = Object.entries(members).map(
        ([name, member]) => [name, revive(planOfMember(plan, name), member)] as const,
      );
      // An object that needs nothing isn't remembered: the page may have made it, and use it as another type.
      if (entries.every(([name, member]) => members[name] === member)) return value;
      revived.set(
        members,
        Array.isArray(value) ? entries.map(([, member]) => member) : Object.fromEntries(entries),
      );
    }
    return revived.get(members);
  }

  return revive;
}
