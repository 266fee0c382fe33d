import { button, fill, h } from './dom.js';
import { compact, highlight, locate } from './json.js';

/** @typedef {{ path: (string | number)[], message: string }} Fault */

/**
 * A JSON editor: a transparent textarea over a colored copy of its text, which also holds the faults.
 * @param {(text: string) => void} onChange
 */
export function createEditor(onChange) {
  const copy = h('pre', { ariaHidden: 'true' });
  const list = h('ul', { className: 'faults', id: 'faults' });
  const area = h('textarea', {
    id: 'input',
    wrap: 'off',
    spellcheck: false,
    autocapitalize: 'off',
    oninput: () => write(area.value),
  });
  area.setAttribute('aria-describedby', list.id);

  /** @type {(Fault & { about: string })[]} */
  let known = [];

  /**
   * What stands where a fault points. The fault is shown for as long as that stays the same.
   * @param {Fault} fault
   */
  function subjectOf({ path }) {
    const { start, end, depth } = locate(area.value, path);
    if (depth < path.length) return `missing below ${depth}`;
    const lineStart = area.value.lastIndexOf('\n', start) + 1;
    const name = /"[^"]*"\s*:\s*$/.exec(area.value.slice(lineStart, start))?.[0] ?? '';
    return compact(name + area.value.slice(start, end));
  }

  /** @param {string} text */
  function write(text) {
    if (area.value !== text) area.value = text;
    render();
    onChange(text);
  }

  /** @param {Fault[]} faults Of the current text. */
  function showFaults(faults) {
    known = faults.map((fault) => ({ ...fault, about: subjectOf(fault) }));
    render();
  }

  /** Puts each fault on the line of its field; that of a missing field goes to the object that lacks it. */
  function render() {
    const text = area.value;
    const faults = known.filter((fault) => subjectOf(fault) === fault.about);
    const lines = text.split('\n').map((line) => h('span', 'line', highlight(line)));
    const items = faults.map(({ path, message }) => {
      const { start, end, depth } = locate(text, path);
      const line = lines[text.slice(0, start).split('\n').length - 1];
      line?.append(h('span', 'fault', `${path.slice(depth).join('.')} ${message}`.trim()));
      const select = () => {
        area.focus();
        area.setSelectionRange(start, end);
      };
      return h('li', {}, button(path.join('.') || 'The input', select), ` ${message}`);
    });
    fill(copy, ...lines);
    fill(list, ...items);
    area.ariaInvalid = String(faults.length > 0);
  }

  const element = h('div', {}, h('div', 'editor', h('div', {}, copy, area)), list);
  return { element, read: () => area.value, write, showFaults };
}
