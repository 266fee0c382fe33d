/** Returns what an aborted call fails with. React Native's signals have no reason, and it has no DOMException. */
export function reasonOf(signal: AbortSignal | undefined): unknown {
  return (
    (signal as { reason?: unknown })?.reason ?? Object.assign(new Error('Aborted'), { name: 'AbortError' })
  );
}
