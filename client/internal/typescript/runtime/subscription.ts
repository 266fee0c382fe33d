import { RPCClientError } from './errors.js';
import { localError, report } from './failures.js';
import { resolveHeaders } from './headers.js';
import { notify } from './notify.js';
import type { ClientOptions } from './options.js';
import { applyPatch, mirror } from './patch.js';
import type { AnyCallbacks, Unsubscribe } from './procedures.js';
import type { Message, Operation, WireError } from './protocol.js';
import type { Refresh, Refresher } from './refresh.js';
import type { Socket, Subscriber } from './socket.js';

// A run that is refused this soon after it started was refused by its handler, not for an expired token.
const BRIEF_RUN_MS = 250;
// After a run this long, earlier failures no longer count.
const HEALTHY_RUN_MS = 30_000;
// How long onReset waits for a position from a source that may have none to give.
const RESET_WAIT_MS = 1000;
// The server says `started` before its handler has reached the broker, which may take seconds to fail.
// So a run that follows a refusal has caught up when it delivers something, or has lasted this long.
const RECOVERY_MS = 10_000;

/** Keeps one subscription going, across sockets and passing errors. Each subscribe that it sends is a run. */
export function subscribe(
  options: ClientOptions,
  socket: Socket,
  refresher: Refresher,
  headerNames: readonly string[],
  path: string,
  input: unknown,
  callbacks: AnyCallbacks,
): Unsubscribe {
  const { signal } = callbacks;
  let position = callbacks.lastEventId ?? null;
  let over = false;
  let id = ''; // of the current run, if any
  let sent = false; // whether the server has heard of that run
  let startedAt = 0; // of that run, once the server has accepted it
  let everStarted = false;
  let renewable = !!options.refreshCredentials; // whether UNAUTHORIZED earns a try on a new socket
  let briefRuns = 0;
  let failures = 0;
  let resetDue = false;
  let refresh: Refresh | undefined;
  let base: { data: unknown } | undefined; // the run's last value, to which its next patch applies
  let misfits = 0; // patches in a row that didn't apply
  let timer: ReturnType<typeof setTimeout> | undefined;
  let recoveryTimer: typeof timer;

  async function start() {
    const run = socket.claim(subscriber);
    id = run;
    refresh = refresher();
    try {
      const all = await resolveHeaders(options);
      if (id !== run) return;
      socket.send({
        type: 'subscribe',
        id,
        path: path.split('.'),
        input,
        lastEventId: position,
        // One patch that doesn't apply may be an accident, but after two in a row whole results are safer.
        patches: misfits < 2,
        // biome-ignore lint/complexity/useLiteralKeys: noPropertyAccessFromIndexSignature needs it.
        authorization: all['authorization'],
        headers: headerNames[0] && Object.fromEntries(headerNames.map((name) => [name, all[name]])),
      });
      sent = true;
    } catch (cause) {
      if (id !== run) return;
      endRun();
      const error = localError(path, 'CLIENT_ERROR', 'Could not subscribe', cause);
      // Refreshing a token tends to fail in the very outage that cut the socket.
      if (everStarted) retry(error);
      else fail(error);
    }
  }

  function endRun() {
    clearTimeout(timer);
    clearTimeout(recoveryTimer);
    socket.release(id, sent);
    id = '';
    sent = false;
    startedAt = 0;
    base = undefined;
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
    else setBehind(error);
    report(options, error);
    notify(callbacks.onError ?? console.error, error);
  }

  function setBehind(cause?: RPCClientError) {
    if (over || subscriber.behind === cause) return;
    subscriber.behind = cause;
    socket.announce();
    notify(callbacks.onBehind, cause);
  }

  function retry(error: RPCClientError) {
    const delay = socket.nextDelay(failures);
    failures++;
    if (delay === undefined) return fail(error);
    timer = setTimeout(start, delay);
    setBehind(error);
  }

  // A socket keeps the cookies that it opened with, so fresh credentials need a new one.
  async function renew(error: RPCClientError) {
    const refreshed = !refresh || (await refresh(error));
    // Another subscription may have asked for the new socket meanwhile.
    if (over || !renewable) return;
    if (refreshed) socket.reconnect(true);
    else fail(error);
  }

  function recover(wireError: WireError) {
    const error = new RPCClientError(path, wireError);
    const lasted = startedAt && Date.now() - startedAt;
    sent = false;
    endRun();
    if (lasted > HEALTHY_RUN_MS) failures = 0;

    if (error.code === 'UNAUTHORIZED') {
      briefRuns = lasted < BRIEF_RUN_MS ? briefRuns + 1 : 0;
      if (renewable && briefRuns < 2) return void renew(error);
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
    if (!resetDue || over) return;
    resetDue = false;
    notify(callbacks.onReset);
  }

  function deliver(holder: { data: unknown }) {
    base = holder;
    failures = 0;
    notify(callbacks.onData, mirror(holder.data));
  }

  function receivePatch(patch: Operation[]) {
    const holder = base as { data: unknown };
    try {
      applyPatch(holder, patch);
    } catch {
      // A fresh run begins with a whole result.
      endRun();
      position = null;
      misfits++;
      return void start();
    }
    misfits = 0;
    deliver(holder);
  }

  function receive(message: Message) {
    switch (message.type) {
      case 'started':
        everStarted = true;
        renewable = true;
        startedAt = Date.now();
        if (resetDue) timer = setTimeout(announceReset, RESET_WAIT_MS);
        if (failures) recoveryTimer = setTimeout(() => setBehind(), RECOVERY_MS);
        else setBehind();
        if (!over) notify(callbacks.onStarted);
        return;
      case 'patch':
        return receivePatch(message.patch);
      case 'error':
        return recover(message.error ?? { code: 'BAD_RESPONSE', message: 'Expected an error' });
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
          briefRuns = 0;
          failures = 0;
        }
        setBehind();
        announceReset();
        if (message.type === 'data' && !over) deliver({ data: message.data });
        if (moved && !over) notify(callbacks.onPosition, eventId);
      }
    }
  }

  const subscriber: Subscriber = {
    start,
    onmessage: receive,
    pause(renewed) {
      if (renewed) renewable = false;
      endRun();
    },
    retry: (error) => setBehind(new RPCClientError(path, error)),
    fail: (error, final) => fail(new RPCClientError(path, error), final),
  };

  try {
    // A copy, so that a resubscribe sends what the first one did.
    input = input === undefined ? input : JSON.parse(JSON.stringify(input));
  } catch (cause) {
    timer = setTimeout(fail, 0, localError(path, 'CLIENT_ERROR', 'Could not subscribe', cause));
    return stop;
  }
  if (!signal?.aborted) {
    signal?.addEventListener('abort', stop);
    socket.add(subscriber);
  }
  return stop;
}
