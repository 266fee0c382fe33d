// Every name on a client belongs to the router, so whatever else it offers is kept under this symbol.
export const PART = Symbol.for('treerpc.part');
