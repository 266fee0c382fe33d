/** @import { Call } from './call.js' */
/** @import { Fault } from './editor.js' */
import { send, subscribe } from './call.js';
import { fill, h, messageOf } from './dom.js';
import { highlight, indent, member } from './json.js';

const MAX_EVENTS = 100;

/** @typedef {{ code: string, message: string, details?: unknown }} Failure */

/** @param {string} json */
const block = (json) => h('pre', { className: 'code', tabIndex: 0 }, highlight(indent(json)));

/**
 * Runs calls, and shows what came of the latest.
 * @param {(faults: Fault[]) => void} onFaults
 */
export function createOutcome(onFaults) {
  const status = h('p', { className: 'status', role: 'status' });
  const body = h('div');

  /**
   * @param {'good' | 'bad' | 'busy' | 'plain'} tone
   * @param {string} label
   * @param {string} detail
   */
  function say(tone, label, detail = '') {
    fill(status, h('strong', tone, label), ' ', h('span', {}, detail));
  }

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

  /**
   * @param {Call} call
   * @param {AbortSignal} signal
   */
  async function request(call, signal) {
    const began = performance.now();
    const response = await send(call, signal);
    const text = await response.text();
    const time = `${Math.round(performance.now() - began)} ms`;

    /** @type {{ ok?: boolean, error?: Failure } | null} */
    let reply = null;
    try {
      reply = JSON.parse(text);
    } catch {
      // A proxy's page, perhaps: shown below as it came.
    }
    say(
      reply?.ok ? 'good' : 'bad',
      `${response.status} ${reply?.ok ? 'OK' : (reply?.error?.code ?? 'Not an RPC reply')}`,
      time,
    );
    const headers = [...response.headers].map(([name, value]) => `${name}: ${value}`).join('\n');
    fill(
      body,
      reply?.ok
        ? block(member(text, 'data'))
        : reply?.error
          ? showFailure(text, reply.error)
          : h('pre', 'code', text),
      h('details', {}, h('summary', {}, 'Response headers'), h('pre', 'code', headers)),
    );
  }

  /**
   * @param {Call} call
   * @param {AbortSignal} signal
   * @returns {Promise<void>} Resolves when the subscription is over.
   */
  function watch(call, signal) {
    const events = h('ol', { className: 'events', ariaLabel: 'Events, newest first' });
    let count = 0;
    const tally = () =>
      `${count} event${count === 1 ? '' : 's'}${count > MAX_EVENTS ? `, latest ${MAX_EVENTS} shown` : ''}`;
    fill(body, events);

    return new Promise((resolve) => {
      let over = false;
      /** @type {typeof say} */
      const end = (tone, label) => {
        if (!over) say(tone, label, tally());
        over = true;
        resolve();
      };
      /** @param {string} text */
      function onMessage(text) {
        const { type, eventId, error } = JSON.parse(text);
        if (type === 'data') {
          const caption = [`#${++count}`, new Date().toLocaleTimeString(), eventId]
            .filter(Boolean)
            .join(' · ');
          events.prepend(h('li', {}, h('small', {}, caption), block(member(text, 'data'))));
          events.children[MAX_EVENTS]?.remove();
        }
        if (type === 'complete') return end('good', 'Complete');
        if (type !== 'error') return say('busy', 'Listening', tally());
        body.prepend(showFailure(text, error));
        end('bad', error.code);
      }
      signal.addEventListener('abort', () => end('plain', 'Stopped'));
      subscribe(call, signal, onMessage, (code) => end('bad', `Connection closed (${code})`));
    });
  }

  return {
    element: h('section', { className: 'outcome', ariaLabel: 'Result' }, status, body),
    /** @param {unknown} error */
    refuse(error) {
      say('bad', 'Not sent', messageOf(error));
      fill(body);
    },
    /**
     * @param {Call} call
     * @param {AbortSignal} signal
     */
    async run(call, signal) {
      say('busy', 'Waiting');
      fill(body);
      try {
        await (call.procedure.kind === 'subscription' ? watch : request)(call, signal);
      } catch (error) {
        if (signal.aborted) say('plain', 'Stopped');
        else say('bad', 'No reply', `${call.endpoint}: ${messageOf(error)}`);
      }
    },
  };
}
