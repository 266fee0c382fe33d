// The globals that only some platforms have. They are declared here, so that the client compiles without the DOM's.

type Listen = (type: string, listener: (event: { type: string }) => void) => void;

interface Listenable {
  addEventListener?: Listen;
  removeEventListener?: Listen;
}

interface Host extends Listenable {
  WebSocket?: new (url: string) => object;
  XMLHttpRequest?: new () => object;
  TextDecoder?: new () => { decode(bytes: unknown, options: { stream: boolean }): string };
  location?: { href: string };
  navigator?: { onLine?: boolean };
  document?: Listenable & { hidden: boolean };
}

export const host = globalThis as unknown as Host;
