// The names of procedures and of JSON members are data, even `__proto__` and `constructor`.

export type Members = { [name: string]: unknown };

export function hasMember(object: object, name: string): boolean {
  return Object.hasOwn(object, name);
}
