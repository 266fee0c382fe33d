/** @import { Catalog, Field, Procedure, Shape } from './catalog.js' */
import { h } from './dom.js';

/**
 * What a procedure takes, returns and may fail with.
 * @param {Catalog} catalog
 * @param {Procedure} procedure
 */
export function createReference({ objects }, procedure) {
  /**
   * @param {Shape} shape
   * @param {number[]} outer The objects around it.
   * @returns {HTMLElement[]}
   */
  function contents({ definitions, keys, values, object, cases }, outer) {
    const parts = definitions.map((definition) => h('p', 'rule', h('code', 'type', definition)));
    /** @param {string[]} literals */
    const codes = (literals) => literals.map((literal) => h('code', {}, literal));
    if (keys.length) parts.push(h('p', 'values', h('small', {}, 'keys'), ...codes(keys)));
    if (values.length) parts.push(h('p', 'values', ...codes(values)));
    const choices = cases.map((choice) =>
      h(
        'li',
        {},
        h('div', 'signature', h('code', 'name', choice.tag), h('code', 'type', choice.label)),
        ...fields(choice.object, outer),
      ),
    );
    return [...parts, ...(choices.length ? [h('ul', 'fields', ...choices)] : fields(object, outer))];
  }

  /**
   * @param {number | null} object
   * @param {number[]} outer
   * @returns {HTMLElement[]}
   */
  function fields(object, outer) {
    if (object === null || !objects[object]?.length) return [];
    const list = () => h('ul', 'fields', ...(objects[object] ?? []).map((f) => field(f, [...outer, object])));
    if (!outer.length) return [list()];

    // Filled in when opened, since a type may contain itself.
    const details = h(
      'details',
      { open: outer.length < 2 && !outer.includes(object) },
      h('summary', {}, 'Fields'),
    );
    details.addEventListener('toggle', () => details.append(list()), { once: true });
    return [details];
  }

  /**
   * @param {Field} field
   * @param {number[]} outer
   */
  function field({ name, shape, optional, default: preset, rules }, outer) {
    const presence = preset ? `default ${preset}` : optional && 'optional';
    return h(
      'li',
      {},
      h(
        'div',
        'signature',
        h('code', 'name', name),
        h('code', 'type', shape.label),
        presence && h('small', {}, presence),
      ),
      ...rules.map((rule) => h('p', 'rule', rule)),
      ...contents(shape, outer),
    );
  }

  /**
   * @param {string} title
   * @param {Shape | null} shape
   */
  function section(title, shape) {
    const heading = h('h2', {}, title, ' ', shape && h('code', 'type', shape.label));
    return h('section', {}, heading, ...(shape ? contents(shape, []) : [h('p', 'muted', 'None.')]));
  }

  const errors = procedure.errors.map(({ code, status, message, details }) =>
    h(
      'li',
      {},
      h('div', 'signature', h('code', 'name', code), h('small', {}, `HTTP ${status}`)),
      h('p', 'rule', message),
      details && h('p', 'rule', 'Details: ', h('code', 'type', details.label)),
      ...(details ? contents(details, []) : []),
    ),
  );
  return h(
    'div',
    'reference',
    section('Input', procedure.input),
    section(outputTitle(procedure), procedure.output),
    errors.length > 0 && h('section', {}, h('h2', {}, 'Errors'), h('ul', 'fields', ...errors)),
  );
}

/** @param {Procedure} procedure */
function outputTitle({ kind, result }) {
  if (kind === 'subscription') return 'Each event';
  return result === 'stream' ? 'Each value' : 'Output';
}

/** @param {Procedure} procedure */
export function createHeading({ path, kind, description, deprecation, cache, idempotent, positions }) {
  const facts = [
    cache && `Cache-Control: ${cache}`,
    idempotent && 'Runs once for each Idempotency-Key',
    positions && 'Resumable: each event has a position',
  ];
  return h(
    'header',
    {},
    h('div', 'title', h('h1', { tabIndex: -1 }, path), h('span', `badge ${kind}`, kind)),
    deprecation && h('p', 'notice', `Deprecated: ${deprecation}`),
    description && h('p', 'description', description),
    ...facts.map((fact) => fact && h('code', 'fact', fact)),
  );
}
