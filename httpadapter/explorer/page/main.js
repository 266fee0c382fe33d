/** @import { Catalog } from './catalog.js' */
import { loadCatalog } from './catalog.js';
import { fill, h, messageOf } from './dom.js';
import { createHeading, createReference } from './reference.js';
import { createRunner } from './runner.js';
import { createTree } from './tree.js';

/** @param {Catalog} catalog */
function start(catalog) {
  const { endpoint, procedures } = catalog;
  const tree = createTree(procedures);
  const main = h('main');
  // Only a narrow window shows this, and hides the tree behind it.
  const menu = h(
    'button',
    { className: 'menu', onclick: () => openMenu(menu.ariaExpanded !== 'true') },
    'Procedures',
  );
  let stop = () => {};

  /** @param {boolean} open */
  function openMenu(open) {
    menu.ariaExpanded = String(open);
  }

  function show() {
    stop();
    openMenu(false);
    const path = new URLSearchParams(`path=${location.hash.slice(1)}`).get('path');
    const procedure = path ? procedures.find((p) => p.path === path) : procedures[0];
    tree.reveal(procedure?.path ?? '');
    document.title = procedure ? `${procedure.path} · API explorer` : 'API explorer';
    if (!procedure) {
      const text = path ? `There is no procedure at ${path}.` : 'This router has no procedures.';
      return fill(main, h('h1', { tabIndex: -1 }, 'Nothing here'), h('p', 'muted', text));
    }
    const runner = createRunner(catalog, procedure);
    stop = runner.stop;
    fill(
      main,
      createHeading(procedure),
      h('div', 'panes', runner.element, createReference(catalog, procedure)),
    );
  }

  // The link of the procedure on show changes no hash.
  tree.element.addEventListener('click', ({ target }) => {
    if (target instanceof Element && target.closest('a')) openMenu(false);
  });
  addEventListener('hashchange', () => {
    show();
    main.querySelector('h1')?.focus();
  });
  addEventListener('keydown', (event) => {
    if (event.key !== '/' || document.activeElement?.matches('input, textarea')) return;
    event.preventDefault();
    openMenu(true);
    tree.search.focus();
  });

  const name = h('div', {}, h('strong', {}, 'API explorer'), h('code', {}, endpoint));
  const brand = h('div', 'brand', h('img', { src: 'icon.svg', alt: '' }), name, menu);
  fill(document.body, h('aside', {}, brand, tree.element), main);
  show();
}

loadCatalog().then(start, (error) => {
  fill(
    document.body,
    h('main', {}, h('h1', {}, "The explorer couldn't load"), h('p', 'muted', messageOf(error))),
  );
});
