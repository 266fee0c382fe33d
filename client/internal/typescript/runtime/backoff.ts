import type { Backoff } from './options.js';

/** Returns the wait after so many earlier attempts, or undefined if it is time to give up. */
export type Schedule = (attempts: number, atLeastMs?: number) => number | undefined;

/** Makes a schedule from the application's settings and the defaults for what they leave out. */
export function schedule(
  set: Backoff | undefined,
  attempts: number,
  first: number,
  longest: number,
): Schedule {
  const { enabled = true, maxAttempts = attempts, delayMs = first, maxDelayMs = longest } = set ?? {};
  return (earlier, atLeastMs = 0) => {
    if (!enabled || earlier >= maxAttempts || atLeastMs > maxDelayMs) return undefined;
    const full = Math.min(delayMs * 2 ** earlier, maxDelayMs);
    return Math.max(atLeastMs, full * (1 - Math.random() / 4));
  };
}
