// What the checks share: a scratch folder below this one's packages, programs, servers and a browser.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';

export const here = path.dirname(fileURLToPath(import.meta.url));
export const scratch = path.join(here, 'scratch');

/** Returns the path of a program from this folder's packages. */
export const bin = (name) => path.join(here, 'node_modules/.bin', name);

const environment = (more) => {
  // With NODE_TEST_CONTEXT, a child would take itself for a file of this test run.
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  return { ...inherited, NEXT_TELEMETRY_DISABLED: '1', DO_NOT_TRACK: '1', ...more };
};

/** Runs a program to its end, and returns what it printed. */
export async function run(cwd, [file, ...args], env = {}) {
  try {
    return (await promisify(execFile)(file, args, { cwd, env: environment(env) })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Starts a server, and resolves once it has printed `ready`. The caller stops it. */
export function serve(cwd, [file, ...args], ready, env = {}) {
  const child = spawn(file, args, { cwd, env: environment(env), stdio: ['ignore', 'pipe', 'inherit'] });
  return new Promise((resolve, reject) => {
    let printed = '';
    child.stdout.on('data', (text) => {
      printed += text;
      const match = ready.exec(printed);
      if (match) resolve({ match, stop: () => child.kill() });
    });
    child.once('error', reject);
    child.once('exit', () => reject(new Error(`${file} ended before it was ready:\n${printed}`)));
  });
}

/** Starts one of the project's Go servers. */
export async function serveGo(name, ...args) {
  const command = [path.join(scratch, name), '-addr', '127.0.0.1:0', ...args];
  const { match, stop } = await serve(scratch, command, /listening on (\S+)\n/);
  return { url: `http://${match[1]}`, stop };
}

export async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}

export function launchChromium() {
  const folders = process.env.PATH.split(path.delimiter);
  const executablePath = ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => folders.map((folder) => path.join(folder, name)))
    .find(existsSync);
  if (!executablePath) throw new Error('These checks need chromium on PATH');
  return chromium.launch({
    executablePath,
    args: ['--disable-background-networking'],
    chromiumSandbox: false,
  });
}
