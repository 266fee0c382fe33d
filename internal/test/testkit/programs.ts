// Finds the programs that some Vitest files need.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { type Browser, chromium } from 'playwright-core';

/** Returns the first of those programs on PATH. Without one, tests skip, except in CI, where this throws. */
export function findProgram(...names: string[]): string | undefined {
  const folders = process.env.PATH?.split(path.delimiter) ?? [];
  const found = names.flatMap((name) => folders.map((folder) => path.join(folder, name))).find(existsSync);
  if (!found && process.env.CI) throw new Error(`CI must have ${names[0]} on PATH`);
  if (!found) console.warn(`Skipping the tests that need ${names[0]} on PATH`);
  return found;
}

export const chromiumPath = findProgram('chromium', 'chromium-browser', 'google-chrome');

export function launchChromium(): Promise<Browser> {
  return chromium.launch({
    executablePath: chromiumPath as string,
    args: ['--disable-background-networking'],
    chromiumSandbox: false, // adds --no-sandbox, without which it won't start as root
  });
}
