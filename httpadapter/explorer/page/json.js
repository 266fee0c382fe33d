// JSON is handled as text throughout, since JSON.parse would round a 64-bit integer.
import { h } from './dom.js';

// Every character belongs to a token, in malformed text too.
const TOKEN = /"(?:[^"\\\n]|\\.)*"?|[{}[\]:,]|\s+|[^"{}[\]:,\s]+/g;

/** @param {string} text */
const tokens = (text) => [...text.matchAll(TOKEN)].filter(([token]) => token.trim());

/**
 * Indents well-formed JSON.
 * @param {string} text
 */
export function indent(text) {
  let result = '';
  let depth = 0;
  let previous = '';
  for (const [token] of tokens(text)) {
    const opened = previous === '{' || previous === '[';
    const closes = token === '}' || token === ']';
    depth += Number(opened) - Number(closes);
    if (opened !== closes || previous === ',') result += `\n${'  '.repeat(depth)}`;
    result += token === ':' ? ': ' : token;
    previous = token;
  }
  return result;
}

/**
 * Removes the spaces between tokens.
 * @param {string} text
 */
export function compact(text) {
  return tokens(text)
    .map(([token]) => token)
    .join('');
}

/**
 * Finds a value in well-formed JSON. If it is missing, finds the nearest that would hold it.
 * @param {string} text
 * @param {(string | number)[]} path
 * @returns {{ start: number, end: number, depth: number }} `depth` is how many steps of the path were found.
 */
export function locate(text, path) {
  const list = tokens(text);
  let found = { start: 0, end: 0, depth: 0 };
  let next = 0;

  /** @param {number} depth How many steps lead to the next value, or -1 if it is off the path. */
  function walk(depth) {
    const first = list[next++];
    if (!first) return;
    const place = { start: first.index, end: 0, depth };
    if (depth >= 0) found = place;
    if (first[0] === '{' || first[0] === '[') {
      for (let index = 0; next < list.length && !/^[}\]]/.test(list[next]?.[0] ?? ''); index++) {
        const step = first[0] === '[' ? index : JSON.parse(list[next]?.[0] ?? '');
        if (first[0] === '{') next += 2;
        walk(depth >= 0 && step === path[depth] ? depth + 1 : -1);
        if (list[next]?.[0] === ',') next++;
      }
      next++;
    }
    const last = list[next - 1] ?? first;
    place.end = last.index + last[0].length;
  }

  walk(0);
  return found;
}

/**
 * Returns the text of an object's member.
 * @param {string} text
 * @param {string} name
 */
export function member(text, name) {
  const { start, end, depth } = locate(text, [name]);
  return depth ? text.slice(start, end) : 'null';
}

/**
 * Colors JSON, well formed or not. Long text stays plain, to keep the page quick.
 * @param {string} text
 */
export function highlight(text) {
  if (text.length > 50_000) return h('span', {}, text);
  const result = h('span');
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token[0] === '"')
      result.append(h('span', text[index + token.length] === ':' ? 'key' : 'string', token));
    else result.append(/^[\w-]/.test(token) ? h('span', 'literal', token) : token);
  }
  return result;
}
