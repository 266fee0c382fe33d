import { expect, test } from 'vitest';
import { compact, indent, locate, member } from './page/json.js';

const value = { 'a"{:,': [1, { b: null, c: [] }, {}], d: 'x\\", y', e: { b: true } };

test('indent and compact write what JSON.stringify would', () => {
  expect(indent(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
  expect(compact(JSON.stringify(value, null, 4))).toBe(JSON.stringify(value));
});

test('a 64-bit integer keeps its digits', () => {
  expect(indent(member('{"ok":true,"data":[9007199254740993]}', 'data'))).toBe('[\n  9007199254740993\n]');
});

test.each([
  [['a"{:,', 1, 'b'], 'null', 3],
  [['a"{:,', 2], '{}', 2],
  [['e', 'b'], 'true', 2],
  [['e', 'missing', 0], '{"b":true}', 1],
  [['b'], JSON.stringify(value), 0],
])('locate finds %j or what would hold it', (path, want, wantDepth) => {
  const text = JSON.stringify(value, null, 2);
  const { start, end, depth } = locate(text, path);
  expect([compact(text.slice(start, end)), depth]).toEqual([want, wantDepth]);
});

test('of a member sent twice, locate finds the last', () => {
  expect(member('{"a":1,"a":2}', 'a')).toBe('2');
});
