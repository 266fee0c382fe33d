// The generator writes this file for each router. This one stands in for it, so that the sources compile.

export type RPCClient = object;
