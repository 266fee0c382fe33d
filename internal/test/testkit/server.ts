// Runs the test server, which setup.ts has built, for a Vitest file.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { inject } from 'vitest';

export interface TestServer {
  /** `http://127.0.0.1:PORT`, to which a test adds the mount. */
  url: string;
  /** `ws://127.0.0.1:PORT`, likewise. */
  wsUrl: string;
  port: number;
  /** Resolves once the process is gone. SIGTERM, the default, drains it; SIGKILL is a crash. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Starts a server, which the caller stops. To restart one, pass the port that it had. */
export async function startServer({
  port = 0,
  args = [] as string[],
  executable = inject('testServer'),
} = {}): Promise<TestServer> {
  const child = spawn(executable, ['-addr', `127.0.0.1:${port}`, ...args]);
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);

  let log = '';
  child.stderr.on('data', (text) => {
    log = (log + text).slice(-10_000);
  });
  child.once('error', (error) => {
    log += error.message;
  });
  const closed = new Promise((resolve) => child.once('close', resolve));
  void closed.then(() => process.off('exit', kill));

  for await (const line of createInterface({ input: child.stdout })) {
    const address = /^listening on (.+:(\d+))$/.exec(line);
    if (!address) continue;
    child.stdout.resume();
    return {
      url: `http://${address[1]}`,
      wsUrl: `ws://${address[1]}`,
      port: Number(address[2]),
      async stop(signal = 'SIGTERM') {
        child.kill(signal);
        await closed;
      },
    };
  }
  await closed;
  throw new Error(`The test server ended before it was ready:\n${log}`);
}
