import { type Schedule, schedule } from './backoff.js';
import type { RPCClientError } from './errors.js';
import { host } from './host.js';
import { notify } from './notify.js';
import type { ClientOptions, ConnectionState } from './options.js';
import type { Message, SocketView, WireError } from './protocol.js';
import { parse } from './replies.js';

const DIAL_TIMEOUT_MS = 20_000;
// Long enough for one page of an application to hand the socket over to the next.
const IDLE_MS = 1000;

type Outgoing = { type: string; id?: string; [member: string]: unknown };

/** A subscription, as the socket sees it. */
export interface Subscriber {
  behind?: RPCClientError | undefined;
  /** A socket opened: subscribe on it. */
  start(): void;
  /** The socket is gone. `renewed` means that it is being replaced for the sake of fresh credentials. */
  pause(renewed: boolean): void;
  onmessage(message: Message): void;
  /** The socket was lost, and another is on its way. */
  retry(error: WireError): void;
  /** No socket is coming: for now, or for good if `final`. */
  fail(error: WireError, final: boolean): void;
}

export interface Socket extends SocketView {
  nextDelay: Schedule;
  /** Tells the listeners that `state` or `behind` may have changed. */
  announce(): void;
  add(subscriber: Subscriber): void;
  remove(subscriber: Subscriber): void;
  /** Returns a fresh id, whose messages go to the subscriber until `release`. */
  claim(subscriber: Subscriber): string;
  /** Frees an id, and tells the server if it may be `running` there. */
  release(id: string, running: boolean): void;
  send(message: Outgoing): void;
}

// What browsers, Bun and the package ws have in common, so that no one's declarations are needed.
interface Wire {
  onopen?: (() => void) | null;
  onmessage?: ((event: { data: string }) => void) | null;
  onclose?: ((event: { code: number }) => void) | null;
  onerror?: ((event?: { message?: string }) => void) | null;
  send(data: string): void;
  close(): void;
}

/** Returns a socket that dials for its first subscriber and hangs up after its last. */
export function createSocket(options: ClientOptions): Socket {
  const subscribers = new Set<Subscriber>();
  const runs = new Map<string, Subscriber>();
  const listeners = new Set<() => void>();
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

  // A copy, since a callback may subscribe or unsubscribe.
  const everyone = () => Array.from(subscribers);

  // Listeners may call back in, so this comes after every other change.
  function enter(next: ConnectionState) {
    if (state === next) return;
    state = next;
    const change = next === 'idle' ? 'removeEventListener' : 'addEventListener';
    host[change]?.('online', onPageEvent);
    host[change]?.('offline', onPageEvent);
    host.document?.[change]?.('visibilitychange', onPageEvent);
    announce();
  }

  function announce() {
    for (const listener of Array.from(listeners)) notify(listener);
  }

  function onPageEvent({ type }: { type: string }) {
    if (type === 'offline') {
      // The browser leaves the socket open, and the heartbeat would take over a minute to notice.
      if (wire) lost(type);
    } else if (!wire && (type === 'online' || !host.document?.hidden)) {
      // The network is back, or the tab is in view again: don't sit out the wait.
      reconnect(false);
    }
  }

  // A dead peer never answers a close, so the socket is forgotten without waiting for one.
  function hangUp(renewed = false) {
    clearTimeout(timer);
    const old = wire;
    wire = undefined;
    runs.clear();
    for (const subscriber of everyone()) subscriber.pause(renewed);
    if (!old) return;
    old.onopen = null;
    old.onmessage = null;
    old.onclose = null;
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
      if (!WebSocket) throw new Error('no global WebSocket; pass the option WebSocket');
      // Without a page the address is absolute, and React Native's URL would add a slash to it.
      const url = host.location ? new URL(endpoint, host.location.href).href : endpoint;
      wire = new WebSocket(url.replace(/^http/, 'ws')) as Wire;
    } catch (cause) {
      const error = { code: 'CLIENT_ERROR', message: `Could not connect to ${endpoint}: ${cause}` };
      // Later, so that onError never runs before subscribe has returned.
      timer = setTimeout(() => giveUp(error, true));
      return enter('connecting');
    }
    timer = setTimeout(() => lost(), DIAL_TIMEOUT_MS);
    longest = { id: '', length: 0 };
    // A browser doesn't say why an upgrade failed, but the package ws gives the status.
    wire.onerror = (event) => lost(event?.message);
    wire.onclose = (event) => {
      // The server refused a message for its size. Sent again, it would close every new socket too.
      const culprit = event?.code === 1009 && runs.get(longest.id);
      lost();
      if (culprit) culprit.fail({ code: 'PAYLOAD_TOO_LARGE', message: 'The input is too large' }, true);
    };
    wire.onmessage = ({ data }) => receive(data);
    wire.onopen = () => {
      clearTimeout(timer);
      unanswered = 0;
      scheduleBeat();
      for (const subscriber of everyone()) subscriber.start();
      enter('open');
    };
    enter(state === 'idle' || state === 'connecting' ? 'connecting' : 'reconnecting');
  }

  // Pings are counted, not timed, because a hidden tab may run its timers once a minute.
  function scheduleBeat() {
    if (options.heartbeatEnabled === false) return;
    timer = setTimeout(() => {
      if (unanswered >= 2) return lost();
      unanswered++;
      scheduleBeat();
      send({ type: 'ping' });
    }, options.heartbeatInterval ?? 30_000);
  }

  function receive(text: string) {
    const message = parse<Message | null>(text);
    if (message?.type === 'pong') unanswered = 0;
    // An upgrade proves nothing: a proxy may accept each one and close it.
    if (message?.type === 'pong' || message?.type === 'started') attempts = 0;
    if (message) runs.get(message.id)?.onmessage(message);
  }

  function lost(why?: string) {
    if (!subscribers.size) return rest();
    const cause = why || (state === 'open' ? 'no reply' : 'the WebSocket upgrade failed');
    const error = { code: 'CONNECTION_LOST', message: `Could not connect to ${endpoint}: ${cause}` };
    const delay = nextDelay(attempts);
    attempts++;
    if (delay === undefined) return giveUp(error, options.reconnect?.enabled === false);
    hangUp();
    timer = setTimeout(dial, delay);
    enter('reconnecting');
    for (const subscriber of everyone()) subscriber.retry(error);
  }

  function giveUp(error: WireError, final: boolean) {
    const told = everyone();
    hangUp();
    if (final) subscribers.clear();
    enter(subscribers.size ? 'failed' : 'idle');
    for (const subscriber of told) subscriber.fail(error, final);
  }

  function reconnect(renewed: boolean) {
    hangUp(renewed);
    attempts = 0;
    dial();
  }

  function send(message: Outgoing) {
    const text = JSON.stringify(message);
    if (message.id && text.length > longest.length) longest = { id: message.id, length: text.length };
    wire?.send(text);
  }

  return {
    nextDelay,
    send,
    announce,
    listeners,
    everyone,
    reconnect,
    get state() {
      return state;
    },
    add(subscriber) {
      clearTimeout(idleTimer);
      subscribers.add(subscriber);
      if (state === 'open') subscriber.start();
      else if (state === 'idle' || state === 'failed') reconnect(false);
    },
    remove(subscriber) {
      if (!subscribers.has(subscriber)) return;
      subscribers.delete(subscriber);
      if (!subscribers.size) idleTimer = setTimeout(rest, IDLE_MS);
      announce();
    },
    claim(subscriber) {
      lastId++;
      const id = `s${lastId}`;
      runs.set(id, subscriber);
      return id;
    },
    release(id, running) {
      if (running && runs.has(id)) send({ type: 'unsubscribe', id });
      runs.delete(id);
    },
  };
}
