// The types of catalog.json, which catalog.go writes.

/** @typedef {{ endpoint: string, subscribeHeaders: string[], procedures: Procedure[], objects: Field[][] }} Catalog */
/** @typedef {{ name: string, multiple: boolean }} FileField */
/** @typedef {{ tag: string, label: string, object: number }} Case */
/** @typedef {{ name: string, shape: Shape, optional: boolean, default: string, rules: string[] }} Field */
/** @typedef {{ json: string, unmet: string }} Example */

/**
 * @typedef {object} Shape
 * @property {string} label
 * @property {string[]} definitions
 * @property {string[]} keys
 * @property {string[]} values
 * @property {number | null} object
 * @property {Case[]} cases
 */

/**
 * @typedef {object} Procedure
 * @property {string} path
 * @property {'query' | 'mutation' | 'subscription'} kind
 * @property {'value' | 'stream' | 'file'} result
 * @property {FileField[]} files
 * @property {string} description
 * @property {string} deprecation
 * @property {string} cache
 * @property {boolean} idempotent
 * @property {boolean} positions
 * @property {Shape | null} input
 * @property {Shape | null} output
 * @property {{ code: string, status: number, message: string, details: Shape | null }[]} errors
 * @property {Example} example
 * @property {Example} fullExample
 */

/** @returns {Promise<Catalog>} */
export async function loadCatalog() {
  const response = await fetch('catalog.json');
  if (!response.ok) throw new Error(`catalog.json answered with HTTP ${response.status}`);
  return response.json();
}
