import { schedule } from './backoff.js';
import type { Batcher } from './batch.js';
import type { Call } from './call.js';
import { type Encoded, encode } from './encode.js';
import { RPCClientError } from './errors.js';
import { localError } from './failures.js';
import { type HeaderMap, resolveHeaders } from './headers.js';
import { newKey } from './keys.js';
import { notify } from './notify.js';
import type { ClientOptions } from './options.js';
import type { AnyCallOptions, UploadProgress } from './procedures.js';
import type { Target } from './protocol.js';
import type { Refresher } from './refresh.js';
import { decode, type Reply, readFile } from './replies.js';
import { type Init, sendByFetch, sendWithProgress } from './send.js';

/** Sends a call, retrying where that is safe. It returns the result, or for a stream the response. */
export async function exchange(
  options: ClientOptions,
  batcher: Batcher,
  refresher: Refresher,
  target: Target,
  input: unknown,
  own: AnyCallOptions,
  call: Call,
): Promise<unknown> {
  const { path, type, download } = target;
  const key = target.idempotent && (own.idempotencyKey ?? newKey());
  const nextDelay = schedule(options.retry, 2, 250, 10_000);
  let encoded: Encoded; // once, so that a retry sends what the first attempt did

  async function prepare(): Promise<HeaderMap> {
    try {
      encoded ??= encode(options, target, input);
      return await resolveHeaders(options, own.headers);
    } catch (cause) {
      throw localError(path, 'CLIENT_ERROR', 'Could not make the request', cause);
    }
  }

  function onProgress(progress: UploadProgress) {
    call.start();
    notify(own.onUploadProgress, progress);
  }

  async function attempt(headers: HeaderMap): Promise<unknown> {
    const { url, body, json } = encoded;
    // Next.js shares the equal requests of one render only if they have no signal.
    const abortable = body || own.signal || own.timeoutMs || options.timeoutMs;
    const init: Init = { method: body ? 'POST' : 'GET', headers, signal: abortable ? call.signal : null };
    if (body) init.body = body;
    if (own.fresh) init.cache = 'no-cache';
    if (key) headers['idempotency-key'] ??= key;
    // An upload's type has a boundary that the platform chooses.
    if (target.files) delete headers['content-type'];
    else if (body) headers['content-type'] = 'application/json';

    const batchable = options.batch && !target.cached && !download;
    const watched = own.onUploadProgress && sendWithProgress(options, url, init, onProgress);
    const reply: Reply =
      (watched && (await watched)) ||
      (batchable && json && (await batcher(json, headers, call.signal))) ||
      (await sendByFetch(options, url, init));

    if (reply.status === 200) {
      // A page that stands in for the file, such as one to sign in on, has no Content-Disposition.
      if (download && reply.headers.get('content-disposition')) {
        call.pause();
        return readFile(reply as Response);
      }
      if (type === 'stream' && reply.headers.get('content-type')?.includes('stream')) {
        call.pause();
        return reply;
      }
    }
    return decode(target, reply, await reply.text?.());
  }

  let retries = 0;
  let refreshed = false;
  for (;;) {
    const refresh = refresher();
    const headers = await call.wait(prepare());
    const unknownBefore = call.outcomeUnknown;
    call.outcomeUnknown = type !== 'query';
    try {
      return await call.wait(attempt(headers));
    } catch (error) {
      if (call.signal.aborted || !(error instanceof RPCClientError)) throw error;
      const { code, status } = error;
      // Only an answer settles this attempt. Being turned away says nothing of an earlier one.
      if ([401, 403, 429].includes(status) || code === 'UNAVAILABLE') call.outcomeUnknown = unknownBefore;
      else if (code === 'BAD_RESPONSE' ? status > 399 && status < 500 : status) call.outcomeUnknown = false;

      if (code === 'UNAUTHORIZED' && !refreshed && (await call.wait(refresh?.(error)))) {
        refreshed = true;
        continue;
      }
      const retryable = (type === 'query' || key) && [0, 429, 502, 503].includes(status);
      const delay = retryable ? nextDelay(retries, error.retryAfterMs) : undefined;
      if (delay === undefined) throw error;
      retries++;
      let timer: ReturnType<typeof setTimeout> | undefined;
      const pause = new Promise((resolve) => {
        timer = setTimeout(resolve, delay);
      });
      await call.wait(pause).finally(() => clearTimeout(timer));
    }
  }
}
