// The names of procedures and of JSON members are data, even `__proto__` and `constructor`.

export type Members = { [name: string]: unknown };

export function hasMember(object: object, name: string): boolean {
  // biome-ignore lint/suspicious/noPrototypeBuiltins: older versions of React Native lack Object.hasOwn.
  return {}.hasOwnProperty.call(object, name);
}
