import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP proxy to the server, whose connections the test can cut or silence. */
export async function startProxy(port: number) {
  const links = new Set<{ near: Socket; far: Socket }>();
  let refusing = false;
  const listener = createServer((near) => {
    if (refusing) return void near.destroy();
    const far = connect(port, '127.0.0.1');
    links.add({ near, far });
    near.pipe(far).pipe(near);
    for (const end of [near, far]) end.on('error', () => {});
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    url: `http://127.0.0.1:${(listener.address() as AddressInfo).port}`,
    links,
    /** Cuts every connection, and refuses new ones until `restore`. */
    cut() {
      refusing = true;
      for (const { near, far } of links) for (const end of [near, far]) end.destroy();
    },
    restore() {
      refusing = false;
    },
    /** Stops forwarding on the connections that there are, but leaves them open. */
    silence() {
      for (const { near, far } of links) for (const end of [near, far]) end.unpipe();
    },
  };
  onTestFinished(() => {
    proxy.cut();
    listener.close();
  });
  return proxy;
}
