/** Returns a new idempotency key. Pages served over plain HTTP lack randomUUID, and React Native lacks crypto. */
export function newKey(): string {
  const { crypto } = globalThis as { crypto?: { getRandomValues(words: Uint32Array): Uint32Array } };
  return (crypto?.getRandomValues(new Uint32Array(4)) ?? [0, 0, 0].map(Math.random)).join('-');
}
