/** Sets an object's own member. An assignment to `__proto__` would set its prototype. */
export function setMember(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, configurable: true, enumerable: true, writable: true });
}
