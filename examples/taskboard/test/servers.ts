// What the browser tests run on loopback. Each is stopped when its test ends.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { inject, onTestFinished } from 'vitest';
import { findProgram } from '../../../internal/test/testkit/programs.ts';
import { startServer } from '../../../internal/test/testkit/server.ts';

export const redisServer = findProgram('redis-server');

export async function startBoard(args: string[] = [], port = 0) {
  const { executable, web } = inject('taskboard');
  const server = await startServer({ executable, port, args: ['-web', web, ...args] });
  onTestFinished(() => server.stop('SIGKILL'));
  return server;
}

async function listen(server: Server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Returns the flags that point a board at a new Redis. */
export async function startRedis(): Promise<string[]> {
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const child = spawn(redisServer as string, ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '']);
  onTestFinished(() => void child.kill('SIGKILL'));
  for await (const line of createInterface({ input: child.stdout })) {
    if (line.includes('Ready to accept connections')) return ['-redis', `127.0.0.1:${port}`];
  }
  throw new Error('redis-server ended before it was ready');
}

/** The network between a window and a port, which a test can break. */
export async function startRelay(target: number) {
  const sockets = new Set<Socket>();
  const relay = {
    url: '',
    connected: true,
    /** Requests with this text reach the server, but the connection drops in place of the reply. */
    loseRepliesTo: undefined as string | undefined,
    lostReplies: 0,
    /** How many replies to lose. */
    maxLost: Number.POSITIVE_INFINITY,
    cut() {
      relay.connected = false;
      for (const socket of sockets) socket.destroy();
    },
  };

  const server = createServer((near) => {
    if (!relay.connected) return void near.destroy();
    const far = connect(target, '127.0.0.1');
    let doomed = false;
    near.on('data', (data) => {
      doomed ||= relay.loseRepliesTo !== undefined && data.includes(relay.loseRepliesTo);
      far.write(data);
    });
    far.on('data', (data) => {
      if (!doomed || relay.lostReplies >= relay.maxLost) return void near.write(data);
      relay.lostReplies++;
      near.destroy();
    });
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(socket);
      socket.on('error', () => other.destroy()).on('close', () => other.end());
    }
  });
  relay.url = `http://127.0.0.1:${await listen(server)}`;
  onTestFinished(() => {
    relay.cut();
    server.close();
  });
  return relay;
}
