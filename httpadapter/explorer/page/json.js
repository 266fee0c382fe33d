// JSON is handled as text throughout, since JSON.parse would round a 64-bit integer.
import { h } from './dom.js';

/** @typedef {{ text: string, start: number }} Token */

const OUTSIDE_STRINGS = /[{}[\]:,]|\s+|[^"{}[\]:,\s]+/y;

/**
 * Returns where the string that opens at `start` ends. One that is never closed ends with its line.
 * This is a loop because a regular expression runs out of stack on a string of megabytes.
 * @param {string} text
 * @param {number} start
 */
function endOfString(text, start) {
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '"') return at + 1;
    if (text[at] === '\n') return at;
    if (text[at] === '\\') at++;
  }
  return text.length;
}

/**
 * Splits text so that every character belongs to a token, in malformed JSON too.
 * @param {string} text
 * @returns {Generator<Token>}
 */
function* scan(text) {
  let start = 0;
  while (start < text.length) {
    OUTSIDE_STRINGS.lastIndex = start;
    const end = OUTSIDE_STRINGS.test(text) ? OUTSIDE_STRINGS.lastIndex : endOfString(text, start);
    yield { text: text.slice(start, end), start };
    start = end;
  }
}

/** @param {string} text */
const tokens = (text) => [...scan(text)].filter((token) => token.text.trim());

/**
 * Indents well-formed JSON.
 * @param {string} text
 */
export function indent(text) {
  let result = '';
  let depth = 0;
  let previous = '';
  for (const { text: token } of tokens(text)) {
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
    .map((token) => token.text)
    .join('');
}

/**
 * Returns the integers that a JavaScript number can't hold.
 * @param {string} text
 */
export function unsafeIntegers(text) {
  return tokens(text)
    .map((token) => token.text)
    .filter((token) => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)));
}

/**
 * Reads a member's name, which may be half typed.
 * @param {string} token
 * @returns {string}
 */
function nameOf(token) {
  try {
    return String(JSON.parse(token));
  } catch {
    return token;
  }
}

/** @param {string | number} step */
const fold = (step) => String(step).toLowerCase().replace(/[-_]/g, '');

/** @typedef {{ start: number, end: number, depth: number }} Place `depth` is how many steps of a path lead to it. */

/**
 * Finds a value. If it is missing, finds a member that misspells its name, or else the nearest value that would hold it.
 * @param {string} text
 * @param {(string | number)[]} path
 * @returns {Place}
 */
export function locate(text, path) {
  const list = tokens(text);
  let next = 0;
  const peek = () => list[next]?.text ?? '';

  /**
   * Passes over the next value, and returns the best place within it.
   * @param {number} depth How many steps lead to that value.
   * @param {boolean} onPath
   * @returns {Place}
   */
  function walk(depth, onPath) {
    const first = list[next++];
    if (!first) return { start: 0, end: 0, depth: 0 };
    const wanted = onPath ? path[depth] : undefined;
    let exact;
    let misspelt;
    if (first.text === '{' || first.text === '[') {
      for (let index = 0; !['}', ']', ''].includes(peek()); index++) {
        const step = first.text === '[' ? index : nameOf(peek());
        if (first.text === '{') next += 2;
        const inner = walk(depth + 1, step === wanted);
        if (step === wanted) exact = inner;
        else if (wanted !== undefined && fold(step) === fold(wanted)) misspelt = inner;
        if (peek() === ',') next++;
      }
      next++;
    }
    const last = list[next - 1] ?? first;
    return exact ?? misspelt ?? { start: first.start, end: last.start + last.text.length, depth };
  }

  return walk(0, true);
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
  for (const { text: token, start } of scan(text)) {
    if (token[0] === '"')
      result.append(h('span', text[start + token.length] === ':' ? 'key' : 'string', token));
    else result.append(/^[\w-]/.test(token) ? h('span', 'literal', token) : token);
  }
  return result;
}
