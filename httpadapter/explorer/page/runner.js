/** @import { Call } from './call.js' */
/** @import { Example, Procedure } from './catalog.js' */
import { prepare, unsentHeaders } from './call.js';
import { button, fill, h } from './dom.js';
import { createEditor } from './editor.js';
import { indent } from './json.js';
import { createOutcome } from './outcome.js';
import { asCurl, asTypeScript } from './snippets.js';

// Both last until the page is left. Headers hold tokens, so nothing goes into storage or the URL.
/** @type {Map<string, string>} */
const drafts = new Map();
const headers = h('textarea', {
  id: 'headers',
  rows: 2,
  spellcheck: false,
  placeholder: 'Authorization: Bearer …',
});

/**
 * The panel from which a procedure is called. `stop` ends the call in flight.
 * @param {string} endpoint
 * @param {Procedure} procedure
 */
export function createRunner(endpoint, procedure) {
  const { path, kind, example, fullExample } = procedure;
  const verb = kind === 'subscription' ? 'Subscribe' : 'Run';
  const start = h('button', { className: 'primary', title: 'Ctrl+Enter' }, verb);
  const notice = h('p', 'notice');
  const copied = h('div', { className: 'copied', ariaLive: 'polite' });
  const editor = createEditor((text) => {
    drafts.set(path, text);
    fill(notice);
  });
  let sent = '';
  const outcome = createOutcome((faults) => editor.read() === sent && editor.showFaults(faults));
  /** @type {AbortController | undefined} */
  let running;

  /** @param {Example} chosen */
  function use({ json, unmet }) {
    editor.write(indent(json));
    fill(notice, unmet && `This example needs your help: ${unmet}.`);
  }

  /** @param {(call: Call) => unknown} action */
  async function withCall(action) {
    try {
      await action(prepare(endpoint, procedure, editor.read(), headers.value));
    } catch (error) {
      outcome.refuse(error);
    }
  }

  /** @param {Call} call */
  async function run(call) {
    const unsent = unsentHeaders(call).join(', ');
    fill(notice, unsent && `Browsers can't set ${unsent} on this call, so it was left out.`);
    fill(copied);
    editor.showFaults([]);
    sent = editor.read();
    running = new AbortController();
    start.textContent = 'Stop';
    await outcome.run(call, running.signal);
    running.abort();
    running = undefined;
    start.textContent = verb;
  }

  /** @param {string} text */
  async function copy(text) {
    // Pages served over plain HTTP have no clipboard, except from this machine.
    const done = await navigator.clipboard?.writeText(text).then(
      () => true,
      () => false,
    );
    const code = h('pre', { className: 'code', tabIndex: 0 }, text);
    fill(copied, h('small', {}, done ? 'Copied' : 'Selected: press Ctrl+C to copy'), code);
    if (!done) getSelection()?.selectAllChildren(code);
  }

  const form = h(
    'form',
    {
      onsubmit(event) {
        event.preventDefault();
        if (running) running.abort();
        else void withCall(run);
      },
      onkeydown(event) {
        if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
        event.preventDefault();
        form.requestSubmit();
      },
    },
    procedure.input &&
      h(
        'div',
        'caption',
        h('label', { htmlFor: 'input' }, 'Input'),
        button('Example', () => use(example)),
        fullExample.json !== example.json && button('With optional fields', () => use(fullExample)),
      ),
    procedure.input && editor.element,
    h('div', 'caption', h('label', { htmlFor: 'headers' }, 'Headers'), h('small', {}, 'one on each line')),
    headers,
    notice,
    h(
      'div',
      'actions',
      start,
      kind !== 'subscription' && button('Copy as curl', () => withCall((call) => copy(asCurl(call)))),
      button('Copy as TypeScript', () => withCall((call) => copy(asTypeScript(call)))),
      button('Copy link', () => copy(new URL(`#${path}`, location.href).href)),
    ),
  );

  const draft = drafts.get(path);
  if (draft === undefined) use(example);
  else editor.write(draft);
  return { element: h('div', 'runner', form, copied, outcome.element), stop: () => running?.abort() };
}
