import * as React from 'react';
import type { RPCClient } from '../index.js';

let clientContext: React.Context<RPCClient | undefined> | undefined;

// The context is made on first use, since a server component may import this file, and its React has none.
function contextOfClient() {
  clientContext ??= React.createContext<RPCClient | undefined>(undefined);
  return clientContext;
}

/** Gives a client to `useRPC` below it. With one for each request, a server never mixes up its users. */
export function RPCProvider(props: { client: RPCClient; children?: React.ReactNode }): React.ReactElement {
  return React.createElement(contextOfClient().Provider, { value: props.client }, props.children);
}

/** Returns the client of the nearest `RPCProvider`. */
export function useRPC(): RPCClient {
  const client = React.useContext(contextOfClient());
  if (!client) throw new Error('useRPC needs an <RPCProvider client={…}> above it');
  return client;
}
