import { button, fill, h } from './dom.js';
import { highlight, locate } from './json.js';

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

  /** @param {string} text */
  function write(text) {
    if (area.value !== text) area.value = text;
    showFaults([]);
    onChange(text);
  }

  /**
   * Puts each fault on the line of its field; that of a missing field goes to the object that lacks it.
   * @param {Fault[]} faults Of the current text.
   */
  function showFaults(faults) {
    const text = area.value;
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
