import { localError, RPCClientError, type WireError } from './errors.js';
import { type ClientOptions, resolveHeaders } from './options.js';
import type { SubscriptionCallbacks, Unsubscribe } from './procedures.js';
import { type Message, notify, type Socket, type Subscriber } from './socket.js';

// A run that is refused this soon after it started was refused by its handler, not for an expired token.
const BRIEF_RUN_MS = 250;
// After a run this long, earlier failures no longer count.
const HEALTHY_RUN_MS = 30_000;
// How long onReset waits for a position from a source that may have none to give.
const RESET_WAIT_MS = 1000;

export type Callbacks = SubscriptionCallbacks<unknown, RPCClientError>;

/** Keeps one subscription going, across sockets and passing errors. Each subscribe that it sends is a run. */
export function subscribe(
  options: ClientOptions,
  socket: Socket,
  path: readonly string[],
  input: unknown,
  callbacks: Callbacks,
): Unsubscribe {
  const { signal } = callbacks;
  const name = path.join('.');
  let position = callbacks.lastEventId ?? null;
  let over = false;
  let id = ''; // of the current run, if any
  let sent = false; // whether the server has heard of that run
  let startedAt = 0; // of that run, once the server has accepted it
  let everStarted = false;
  let renewable = false; // whether UNAUTHORIZED earns a try on a new socket
  let briefRuns = 0;
  let failures = 0;
  let resetDue = false;
  let timer: ReturnType<typeof setTimeout> | undefined;

  async function start() {
    const run = socket.claim(subscriber);
    id = run;
    try {
      const authorization = (await resolveHeaders(options)).get('authorization') ?? undefined;
      if (id !== run) return;
      socket.send({ type: 'subscribe', id, path, input, lastEventId: position, authorization });
      sent = true;
    } catch (cause) {
      if (id !== run) return;
      endRun();
      const error = localError(name, 'CLIENT_ERROR', 'Could not subscribe', cause);
      // Refreshing a token tends to fail in the very outage that cut the socket.
      if (everStarted) retry(error);
      else fail(error);
    }
  }

  function endRun() {
    clearTimeout(timer);
    socket.release(id, sent);
    id = '';
    sent = false;
    startedAt = 0;
  }

  function stop() {
    over = true;
    endRun();
    socket.remove(subscriber);
    signal?.removeEventListener('abort', stop);
  }

  function fail(error: RPCClientError, final = true) {
    if (over) return;
    if (final) stop();
    notify(callbacks.onError ?? console.error, error);
  }

  function retry(error: RPCClientError) {
    const delay = socket.nextDelay(failures++);
    if (delay === undefined) fail(error);
    else timer = setTimeout(start, delay);
  }

  function recover(wireError: WireError) {
    const error = new RPCClientError(name, wireError);
    const lasted = startedAt && Date.now() - startedAt;
    sent = false;
    endRun();
    if (lasted > HEALTHY_RUN_MS) failures = 0;

    if (error.code === 'UNAUTHORIZED') {
      briefRuns = lasted < BRIEF_RUN_MS ? briefRuns + 1 : 0;
      if (renewable && briefRuns < 2) return socket.reconnect();
    } else if (error.code === 'EVENTS_LOST' && callbacks.onReset) {
      resetDue = true;
      if (position === null) return retry(error);
      position = null;
      return void start();
    } else if (error.code === 'UNAVAILABLE' || error.code === 'RATE_LIMITED') {
      return retry(error);
    }
    fail(error);
  }

  // Runs once the fresh run is attached, so that nothing falls between a reload and the stream.
  function announceReset() {
    if (!resetDue) return;
    resetDue = false;
    notify(callbacks.onReset);
  }

  function receive(message: Message) {
    switch (message.type) {
      case 'started':
        everStarted = renewable = true;
        startedAt = Date.now();
        if (resetDue) timer = setTimeout(announceReset, RESET_WAIT_MS);
        return notify(callbacks.onStarted);
      case 'error':
        return recover(message.error ?? { code: 'BAD_RESPONSE', message: 'An error message had no error' });
      case 'complete':
        announceReset();
        if (over) return;
        sent = false;
        stop();
        return notify(callbacks.onComplete);
      case 'position':
      case 'data': {
        const { eventId } = message;
        const moved = eventId !== undefined && eventId !== position;
        // Before any callback, which may ask for a new socket.
        if (moved) {
          position = eventId;
          briefRuns = failures = 0;
        }
        announceReset();
        if (message.type === 'data' && !over) {
          failures = 0;
          notify(callbacks.onData, message.data);
        }
        if (moved && !over) notify(callbacks.onPosition, eventId);
      }
    }
  }

  const subscriber: Subscriber = {
    start,
    receive,
    pause(renewed) {
      if (renewed) renewable = false;
      endRun();
    },
    fail: (error, final) => fail(new RPCClientError(name, error), final),
  };

  try {
    // A copy, so that a resubscribe sends what the first one did.
    input = input === undefined ? input : JSON.parse(JSON.stringify(input));
  } catch (cause) {
    timer = setTimeout(fail, 0, localError(name, 'CLIENT_ERROR', 'Could not subscribe', cause));
    return stop;
  }
  if (!signal?.aborted) {
    signal?.addEventListener('abort', stop);
    socket.add(subscriber);
  }
  return stop;
}
