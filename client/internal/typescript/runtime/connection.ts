import type { ClientConnection } from './options.js';
import { partOf } from './part.js';
import type { Lifeline } from './protocol.js';

/** Returns the connection that a client's subscriptions share. */
export function connectionOf(client: object): ClientConnection {
  const { lifeline } = partOf(client);
  lifeline.connection ??= createConnection(lifeline);
  return lifeline.connection;
}

function createConnection({ socket, aborts }: Lifeline): ClientConnection {
  function onChange(listener: () => void) {
    socket.listeners.add(listener);
    return () => void socket.listeners.delete(listener);
  }

  return {
    onChange,
    get state() {
      return socket.state;
    },
    get behind() {
      return socket.everyone().find((subscriber) => subscriber.behind)?.behind;
    },
    onStateChange(listener) {
      let told = socket.state;
      return onChange(() => {
        if (told === socket.state) return;
        told = socket.state;
        listener(told);
      });
    },
    reconnect: () => socket.reconnect(true),
    reset() {
      for (const abort of Array.from(aborts)) abort();
      socket.reconnect(true);
    },
  };
}
