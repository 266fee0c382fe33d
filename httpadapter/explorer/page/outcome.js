/** @import { Call } from './call.js' */
/** @import { Fault } from './editor.js' */
import { likelyCause, messagesOf, send, subscribe } from './call.js';
import { fill, h, messageOf } from './dom.js';
import { fileNameOf, saveLink } from './files.js';
import { highlight, indent, member } from './json.js';

const MAX_EVENTS = 100;
// Laying out more characters than this would freeze the page for seconds.
const MAX_SHOWN = 200_000;

/** @typedef {{ code: string, message: string, details?: unknown }} Failure */
/** @typedef {'good' | 'bad' | 'busy' | 'plain'} Tone */

/** @param {string} json */
function block(json) {
  const code = h('pre', { className: 'code', tabIndex: 0 }, highlight(indent(json.slice(0, MAX_SHOWN))));
  if (json.length <= MAX_SHOWN) return code;
  return h('div', {}, h('p', 'notice', 'Only the start is shown. ', saveLink('result.json', json)), code);
}

/** @param {Response} response */
function headersOf({ headers }) {
  const lines = [...headers].map(([name, value]) => `${name}: ${value}`);
  return h('details', {}, h('summary', {}, 'Response headers'), h('pre', 'code', lines.join('\n')));
}

/**
 * @param {string} text
 * @returns {{ ok?: boolean, error?: Failure } | null} Null for what is not JSON, such as a proxy's page.
 */
function parseReply(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/**
 * Runs calls, and shows what came of the latest.
 * @param {(faults: Fault[]) => void} onFaults
 */
export function createOutcome(onFaults) {
  const status = h('p', { className: 'status', role: 'status' });
  const body = h('div');
  const element = h('section', { className: 'outcome', ariaLabel: 'Result' }, status, body);

  /**
   * @param {Tone} tone
   * @param {string} label
   * @param {string} detail
   */
  function say(tone, label, detail = '') {
    fill(status, h('strong', tone, label), ' ', h('span', {}, detail));
  }

  const reveal = () => element.scrollIntoView({ block: 'nearest' });

  /**
   * @param {string} text A reply or message with an error.
   * @param {Failure} failure
   */
  function showFailure(text, { code, details }) {
    if (code === 'VALIDATION_ERROR' && Array.isArray(details)) {
      onFaults(details.filter((fault) => Array.isArray(fault?.path)));
    }
    return block(member(text, 'error'));
  }

  /** Shows a list for the messages of a subscription or a streaming mutation. */
  function openEvents() {
    const events = h('ol', { className: 'events', ariaLabel: 'Events, newest first' });
    fill(body, events);
    let count = 0;

    function tally() {
      const shown = count > MAX_EVENTS ? `, latest ${MAX_EVENTS} shown` : '';
      return `${count} event${count === 1 ? '' : 's'}${shown}`;
    }

    /**
     * Shows a message, and reports whether it was the last.
     * @param {string} text
     */
    function show(text) {
      const { type, eventId, error } = JSON.parse(text);
      if (type === 'data') {
        count++;
        const caption = [`#${count}`, new Date().toLocaleTimeString(), eventId].filter(Boolean).join(' · ');
        events.prepend(h('li', {}, h('small', {}, caption), block(member(text, 'data'))));
        events.children[MAX_EVENTS]?.remove();
        if (count === 1) reveal();
      }
      if (type === 'complete') {
        say('good', 'Complete', tally());
      } else if (type === 'error') {
        body.prepend(showFailure(text, error));
        say('bad', error.code, tally());
      } else {
        say('busy', 'Listening', tally());
      }
      return type === 'complete' || type === 'error';
    }
    return { show, tally };
  }

  /**
   * @param {ReadableStream<Uint8Array<ArrayBuffer>>} stream
   * @param {AbortSignal} signal
   */
  async function showStream(stream, signal) {
    const events = openEvents();
    try {
      for await (const text of messagesOf(stream)) {
        if (events.show(text)) return;
      }
    } catch {
      // Whether the stream failed or merely ended, it lacks its last message.
    }
    say(signal.aborted ? 'plain' : 'bad', signal.aborted ? 'Stopped' : 'Cut off', events.tally());
  }

  /**
   * @param {Response} response
   * @param {() => string} elapsed
   */
  async function showReply(response, elapsed) {
    const text = await response.text();
    const reply = parseReply(text);
    if (reply?.ok) {
      say('good', `${response.status} OK`, elapsed());
      fill(body, block(member(text, 'data')), headersOf(response));
    } else if (reply?.error) {
      say('bad', `${response.status} ${reply.error.code}`, elapsed());
      fill(body, showFailure(text, reply.error), headersOf(response));
    } else {
      say('bad', `${response.status} Not an RPC reply`, elapsed());
      fill(body, h('pre', 'code', text.slice(0, MAX_SHOWN)), headersOf(response));
    }
  }

  /**
   * @param {Call} call
   * @param {AbortSignal} signal
   */
  async function request(call, signal) {
    const began = performance.now();
    const elapsed = () => `${Math.round(performance.now() - began)} ms`;
    const response = await send(call, signal);

    if (response.body && response.headers.get('content-type')?.startsWith('text/event-stream')) {
      if (call.procedure.result === 'stream') return showStream(response.body, signal);
    }
    if (response.ok && call.procedure.result === 'file') {
      const link = saveLink(fileNameOf(response.headers), await response.blob());
      say('good', `${response.status} OK`, elapsed());
      return fill(body, link, headersOf(response));
    }
    return showReply(response, elapsed);
  }

  /**
   * @param {Call} call
   * @param {AbortSignal} signal
   * @returns {Promise<void>} Resolves when the subscription is over.
   */
  function watch(call, signal) {
    const events = openEvents();
    return new Promise((resolve) => {
      let over = false;
      function end() {
        over = true;
        resolve();
      }
      signal.addEventListener('abort', () => {
        if (!over) say('plain', 'Stopped', events.tally());
        end();
      });
      subscribe(
        call,
        signal,
        (text) => events.show(text) && end(),
        (code, opened) => {
          if (opened) say('bad', `Connection closed (${code})`, events.tally());
          else say('bad', 'No connection', likelyCause(call));
          end();
        },
      );
    });
  }

  return {
    element,
    /** @param {unknown} error */
    refuse(error) {
      say('bad', 'Not sent', messageOf(error));
      fill(body);
      reveal();
    },
    /**
     * @param {Call} call
     * @param {AbortSignal} signal
     */
    async run(call, signal) {
      const { kind } = call.procedure;
      say('busy', 'Waiting');
      fill(body);
      reveal();
      try {
        await (kind === 'subscription' ? watch : request)(call, signal);
      } catch (error) {
        const doubt = kind === 'mutation' ? 'The mutation may have run.' : '';
        if (signal.aborted) say('plain', 'Stopped', doubt);
        else say('bad', 'No reply', `${messageOf(error)}. ${likelyCause(call)} ${doubt}`.trim());
      }
      if (!signal.aborted) reveal();
    },
  };
}
