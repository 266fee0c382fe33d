/** @import { Procedure } from './catalog.js' */
import { fill, h } from './dom.js';

/**
 * The router as a tree of links, with a box that filters it.
 * @param {Procedure[]} procedures
 */
export function createTree(procedures) {
  const list = h('div', 'tree');
  const search = h('input', {
    type: 'search',
    placeholder: 'Search  ( / )',
    ariaLabel: 'Search procedures',
    oninput: render,
    onkeydown(event) {
      if (event.key === 'Enter') bestMatch()?.click();
    },
  });
  let current = '';

  /** The link whose path was typed whole, or else the first. */
  function bestMatch() {
    const typed = search.value.trim();
    const links = [...list.querySelectorAll('a')];
    return (
      links.find(({ title }) => title === typed) ??
      links.find(({ title }) => title.toLowerCase() === typed.toLowerCase()) ??
      links[0]
    );
  }

  function render() {
    const words = search.value.toLowerCase().split(/\s+/);
    const matches = procedures.filter(({ path, kind, description }) =>
      words.every((word) => `${path} ${kind} ${description}`.toLowerCase().includes(word)),
    );
    fill(list, matches.length ? branch(matches, 0) : h('p', 'muted', 'No procedure matches.'));
    mark(current);
  }

  /** @param {string} path */
  function mark(path) {
    current = path;
    for (const link of list.querySelectorAll('a')) link.ariaCurrent = link.title === path ? 'page' : null;
  }

  /**
   * Marks a procedure's link, and brings it into view.
   * @param {string} path
   */
  function reveal(path) {
    mark(path);
    list.querySelector('a[aria-current]')?.scrollIntoView({ block: 'nearest' });
  }

  render();
  return { element: h('nav', { ariaLabel: 'Procedures' }, search, list), search, reveal };
}

/**
 * @param {Procedure[]} procedures All share their first `depth` segments.
 * @param {number} depth
 * @returns {HTMLElement}
 */
function branch(procedures, depth) {
  const leaves = [];
  /** @type {Map<string, Procedure[]>} */
  const branches = new Map();
  for (const procedure of procedures) {
    const { path, kind, deprecation } = procedure;
    const [name = '', below] = path.split('.').slice(depth);
    if (below) {
      branches.set(name, [...(branches.get(name) ?? []), procedure]);
    } else {
      const label = h(deprecation ? 's' : 'span', {}, name);
      leaves.push(h('li', {}, h('a', { href: `#${path}`, title: path }, label, ' ', h('small', kind, kind))));
    }
  }
  const folders = [...branches].map(([name, inside]) =>
    h('li', {}, h('details', { open: true }, h('summary', {}, name), branch(inside, depth + 1))),
  );
  return h('ul', {}, ...leaves, ...folders);
}
