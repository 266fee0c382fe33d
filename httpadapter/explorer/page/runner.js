/** @import { Call } from './call.js' */
/** @import { Catalog, Example, Procedure } from './catalog.js' */
/** @import { Snippet } from './snippets.js' */
import { prepare, unsentHeaders } from './call.js';
import { button, fill, h, messageOf } from './dom.js';
import { createEditor } from './editor.js';
import { createPickers } from './files.js';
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
 * @param {Catalog} catalog
 * @param {Procedure} procedure
 */
export function createRunner(catalog, procedure) {
  const { path, kind, example, fullExample } = procedure;
  const verb = kind === 'subscription' ? 'Subscribe' : 'Run';
  const start = h('button', { className: 'primary', title: 'Ctrl+Enter' }, verb);
  // The second click of a double click would stop the call, or make it twice.
  start.onclick = (event) => event.detail < 2;
  const pickers = createPickers(procedure.files);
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
    editor.showFaults([]);
    editor.write(indent(json));
    fill(notice, unmet && `This example needs your help: ${unmet}.`);
  }

  const readCall = () => prepare(catalog, procedure, editor.read(), headers.value, pickers.read());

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

  function startOrStop() {
    if (running) return running.abort();
    try {
      void run(readCall());
    } catch (error) {
      outcome.refuse(error);
    }
  }

  /** @param {() => Snippet} write */
  async function copy(write) {
    let snippet;
    try {
      snippet = write();
    } catch (error) {
      return fill(copied, h('p', 'notice', `Not copied. ${messageOf(error)}`));
    }
    // Pages served over plain HTTP have no clipboard, except from this machine.
    const done = await navigator.clipboard?.writeText(snippet.code).then(
      () => true,
      () => false,
    );
    const code = h('pre', { className: 'code', tabIndex: 0 }, snippet.code);
    const caption = h('small', {}, done ? 'Copied' : 'Selected: press Ctrl+C to copy');
    fill(copied, caption, h('p', 'notice', snippet.warning), code);
    if (!done) getSelection()?.selectAllChildren(code);
  }

  const form = h(
    'form',
    {
      onsubmit(event) {
        event.preventDefault();
        startOrStop();
      },
      onkeydown(event) {
        if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
        event.preventDefault();
        if (!event.repeat) startOrStop();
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
    pickers.element,
    h('div', 'caption', h('label', { htmlFor: 'headers' }, 'Headers'), h('small', {}, 'one on each line')),
    headers,
    notice,
    h(
      'div',
      'actions',
      start,
      kind !== 'subscription' && button('Copy as curl', () => copy(() => asCurl(readCall()))),
      button('Copy as TypeScript', () => copy(() => asTypeScript(readCall()))),
      button('Copy link', () => copy(() => ({ code: new URL(`#${path}`, location.href).href }))),
    ),
  );

  const draft = drafts.get(path);
  if (draft === undefined) use(example);
  else editor.write(draft);
  return { element: h('div', 'runner', form, copied, outcome.element), stop: () => running?.abort() };
}
