import type { WireError } from './errors.js';
import { type ClientOptions, type Schedule, schedule } from './options.js';

const DIAL_TIMEOUT_MS = 20_000;
// Long enough for one page of an application to hand the socket over to the next.
const IDLE_MS = 1000;

/** `idle` has no subscriptions and no socket; `failed` has given up reconnecting. */
export type ConnectionState = 'idle' | 'connecting' | 'open' | 'reconnecting' | 'failed';

/** The one socket that a client's subscriptions share. */
export interface Connection {
  readonly state: ConnectionState;
  /** Calls the listener on each change, until the returned function is called. */
  onStateChange(listener: (state: ConnectionState) => void): () => void;
  /** Moves every subscription to a new socket at once. Call it after signing in or out. */
  reconnect(): void;
}

type Request = { type: string; id?: string; [member: string]: unknown };

export type Message = { id: string } & (
  | { type: 'data'; data: unknown; eventId?: string }
  | { type: 'position'; eventId: string }
  | { type: 'error'; error: WireError }
  | { type: 'started' | 'complete' | 'pong' }
);

/** A subscription, as the socket sees it. */
export interface Subscriber {
  /** A socket opened: subscribe on it. */
  start(): void;
  /** The socket is gone. `renewed` means that it is being replaced for the sake of fresh credentials. */
  pause(renewed: boolean): void;
  receive(message: Message): void;
  /** No socket is coming: for now, or for good if `final`. */
  fail(error: WireError, final: boolean): void;
}

export interface Socket extends Connection {
  nextDelay: Schedule;
  add(subscriber: Subscriber): void;
  remove(subscriber: Subscriber): void;
  /** Returns a fresh id, whose messages go to the subscriber until `release`. */
  claim(subscriber: Subscriber): string;
  /** Frees an id, and tells the server if it may be `running` there. */
  release(id: string, running: boolean): void;
  send(message: Request): void;
}

// What browsers, Bun and the package ws have in common, so that no one's declarations are needed.
interface Wire {
  onopen?: (() => void) | null;
  onmessage?: ((event: { data: string }) => void) | null;
  onclose?: ((event: { code: number }) => void) | null;
  onerror?: (() => void) | null;
  send(data: string): void;
  close(): void;
}

interface Host {
  WebSocket?: new (url: string) => Wire;
  location?: { href: string };
  document?: Partial<EventTarget> & { hidden: boolean };
}

const host = globalThis as unknown as Host & Partial<EventTarget>;

/** Runs an application's callback. What it throws is reported as uncaught, but disturbs nothing here. */
export function notify<Args extends unknown[]>(
  callback: ((...args: Args) => void) | undefined,
  ...args: Args
) {
  try {
    callback?.(...args);
  } catch (error) {
    setTimeout(() => {
      throw error;
    });
  }
}

/** Returns a socket that dials for its first subscriber and hangs up after its last. */
export function createSocket(options: ClientOptions): Socket {
  const subscribers = new Set<Subscriber>();
  const routes = new Map<string, Subscriber>();
  const listeners = new Set<(state: ConnectionState) => void>();
  const nextDelay = schedule(options.reconnect, 10, 1000, 30_000);
  const endpoint = options.wsEndpoint ?? options.httpEndpoint;
  let state: ConnectionState = 'idle';
  let wire: Wire | undefined;
  let lastId = 0;
  let attempts = 0;
  let unanswered = 0;
  let longest = { id: '', length: 0 }; // of the messages sent on this socket
  // The state says which: the dial's deadline, the next ping, or the wait to dial again.
  let timer: ReturnType<typeof setTimeout> | undefined;
  let idleTimer: typeof timer;

  // Listeners may call back in, so this comes after every other change.
  function enter(next: ConnectionState) {
    if (state === next) return;
    state = next;
    const change = next === 'idle' ? 'removeEventListener' : 'addEventListener';
    host[change]?.('online', wake);
    host.document?.[change]?.('visibilitychange', wake);
    for (const listener of [...listeners]) notify(listener, state);
  }

  // The network is back, or the tab is in view again: don't sit out the wait.
  function wake(event: Event) {
    if (!wire && (event.type === 'online' || !host.document?.hidden)) redial(false);
  }

  // A dead peer never answers a close, so the socket is forgotten without waiting for one.
  function hangUp(renewed = false) {
    clearTimeout(timer);
    const old = wire;
    wire = undefined;
    routes.clear();
    for (const subscriber of subscribers) subscriber.pause(renewed);
    if (!old) return;
    old.onopen = old.onmessage = old.onclose = null;
    old.onerror = () => {};
    old.close();
  }

  function rest() {
    clearTimeout(idleTimer);
    hangUp();
    attempts = 0;
    enter('idle');
  }

  function dial() {
    if (!subscribers.size) return rest();
    try {
      const WebSocket = options.WebSocket ?? host.WebSocket;
      if (!WebSocket) throw new Error('there is no global WebSocket; pass one as the option WebSocket');
      const url = new URL(endpoint, host.location?.href).href.replace(/^http/, 'ws');
      wire = new WebSocket(url) as Wire;
    } catch (cause) {
      const error = { code: 'CLIENT_ERROR', message: `Could not connect to ${endpoint}: ${cause}` };
      // Later, so that onError never runs before subscribe has returned.
      timer = setTimeout(() => giveUp(error, true));
      return enter('connecting');
    }
    timer = setTimeout(lost, DIAL_TIMEOUT_MS);
    longest = { id: '', length: 0 };
    wire.onerror = lost;
    wire.onclose = (event) => {
      // The server refused a message for its size. Sent again, it would close every new socket too.
      const culprit = event?.code === 1009 && routes.get(longest.id);
      lost();
      if (culprit) culprit.fail({ code: 'PAYLOAD_TOO_LARGE', message: 'The input is too large' }, true);
    };
    wire.onmessage = ({ data }) => receive(data);
    wire.onopen = () => {
      clearTimeout(timer);
      unanswered = 0;
      scheduleBeat();
      for (const subscriber of subscribers) subscriber.start();
      enter('open');
    };
    enter(state === 'idle' || state === 'connecting' ? 'connecting' : 'reconnecting');
  }

  // Pings are counted, not timed, because a hidden tab may run its timers once a minute.
  function scheduleBeat() {
    if (options.heartbeatEnabled === false) return;
    timer = setTimeout(() => {
      if (unanswered++ >= 2) return lost();
      scheduleBeat();
      send({ type: 'ping' });
    }, options.heartbeatInterval ?? 30_000);
  }

  function receive(text: string) {
    let message: Message | null;
    try {
      message = JSON.parse(text);
    } catch {
      return;
    }
    if (message?.type === 'pong') unanswered = 0;
    // An upgrade proves nothing: a proxy may accept each one and close it.
    if (message?.type === 'pong' || message?.type === 'started') attempts = 0;
    if (message) routes.get(message.id)?.receive(message);
  }

  function lost() {
    if (!subscribers.size) return rest();
    const delay = nextDelay(attempts++);
    if (delay === undefined) {
      const error = { code: 'CONNECTION_LOST', message: `Gave up connecting to ${endpoint}` };
      return giveUp(error, options.reconnect?.enabled === false);
    }
    hangUp();
    timer = setTimeout(dial, delay);
    enter('reconnecting');
  }

  function giveUp(error: WireError, final: boolean) {
    const told = [...subscribers];
    hangUp();
    if (final) subscribers.clear();
    enter(subscribers.size ? 'failed' : 'idle');
    for (const subscriber of told) subscriber.fail(error, final);
  }

  function redial(renewed: boolean) {
    hangUp(renewed);
    attempts = 0;
    dial();
  }

  function send(message: Request) {
    const text = JSON.stringify(message);
    if (message.id && text.length > longest.length) longest = { id: message.id, length: text.length };
    wire?.send(text);
  }

  return {
    nextDelay,
    send,
    get state() {
      return state;
    },
    onStateChange(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    reconnect: () => redial(true),
    add(subscriber) {
      clearTimeout(idleTimer);
      subscribers.add(subscriber);
      if (state === 'open') subscriber.start();
      else if (state === 'idle' || state === 'failed') redial(false);
    },
    remove(subscriber) {
      if (subscribers.delete(subscriber) && !subscribers.size) idleTimer = setTimeout(rest, IDLE_MS);
    },
    claim(subscriber) {
      const id = `s${++lastId}`;
      routes.set(id, subscriber);
      return id;
    },
    release(id, running) {
      if (routes.delete(id) && running) send({ type: 'unsubscribe', id });
    },
  };
}
