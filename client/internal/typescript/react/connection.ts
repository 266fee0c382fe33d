import { onlineManager } from '@tanstack/react-query';
import * as React from 'react';
import { connectionOf } from '../runtime/connection.js';
import type { RPCClientError } from '../runtime/errors.js';
import type { ConnectionState } from '../runtime/options.js';

/** All that a page needs to say whether it is live. */
export interface ConnectionStatus {
  state: ConnectionState;
  /** False while the device is offline, as TanStack Query's `onlineManager` sees it. */
  online: boolean;
  /** Why some subscription gets no events, even if the socket is open. */
  behind: RPCClientError | undefined;
}

/** Returns the state of the client's socket, for a "reconnecting" notice. On a server it is `idle`. */
export function useConnectionState(client: object): ConnectionState {
  const connection = connectionOf(client);
  return React.useSyncExternalStore(
    connection.onStateChange,
    () => connection.state,
    () => 'idle',
  );
}

const onOnlineChange = (listener: () => void) => onlineManager.subscribe(listener);

/** Returns the state of the client's socket, of the network and of its subscriptions. */
export function useConnection(client: object): ConnectionStatus {
  const connection = connectionOf(client);
  const state = useConnectionState(client);
  const online = React.useSyncExternalStore(
    onOnlineChange,
    () => onlineManager.isOnline(),
    () => true,
  );
  const behind = React.useSyncExternalStore(
    connection.onChange,
    () => connection.behind,
    () => undefined,
  );
  return { state, online, behind };
}
