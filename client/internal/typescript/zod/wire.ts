// Go's types as the server reads them. Zod's own int, email, base64 and datetime each refuse values that it accepts.
import { z } from 'zod';
import type { JsonInput } from '../runtime/index.js';

/** Words a wrong type as the server does. */
export function expected(message: string): { error: (issue: { input?: unknown }) => string } {
  return {
    error: ({ input }) =>
      input === undefined ? 'is required' : input === null ? 'must not be null' : message,
  };
}

/** Words the faults of a Go map. */
export const map = {
  error: (issue: { code: string; input?: unknown }): string =>
    issue.code === 'invalid_type' ? expected('must be an object').error(issue) : 'is not a valid key',
};

/** Counts code points, as Go counts runes. */
export const characters = (text: string): number => [...text].length;

/** Counts the bytes that base64 text stands for. */
export const bytes = (text: string): number => Math.floor((text.replace(/[=\r\n]/g, '').length * 3) / 4);

export const string = (): z.ZodString => z.string(expected('must be a string'));

export const boolean = (): z.ZodBoolean => z.boolean(expected('must be true or false'));

export const float64 = (): z.ZodNumber => z.number(expected('must be a number'));

export const float32 = (): z.ZodNumber =>
  float64().refine((v) => Number.isFinite(Math.fround(v)), 'must be a number that fits 32 bits');

function integer(min: bigint, max: bigint): z.ZodNumber {
  // The server reads the digits that JSON.stringify writes, which past 2^53 are not the exact value.
  const fits = (v: number) => Math.abs(v) < 1e21 && BigInt(String(v)) >= min && BigInt(String(v)) <= max;
  return z
    .number(expected('must be an integer'))
    .refine(Number.isInteger, { error: 'must be an integer', abort: true })
    .refine((v) => Number.isInteger(v) && fits(v), `must be an integer from ${min} to ${max}`);
}

export const int = (bits: number): z.ZodNumber =>
  integer(-BigInt(2 ** (bits - 1)), BigInt(2 ** (bits - 1)) - BigInt(1));

export const uint = (bits: number): z.ZodNumber => integer(BigInt(0), BigInt(2 ** bits) - BigInt(1));

export function base64(): z.ZodString {
  const message = 'must be a base64 string';
  return z.string(expected(message)).refine((v) => {
    const text = v.replace(/[\r\n]/g, '');
    return text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text);
  }, message);
}

// Go also reads an hour of one digit, a comma before the fraction, and 60 minutes in an offset below a day.
const TIME =
  /^(\d{4}-\d\d-\d\d)T(?:[01]?\d|2[0-3]):[0-5]\d:[0-5]\d(?:[.,]\d+)?(?:Z|[+-](?!23:60)(?:[01]\d|2[0-3]):(?:[0-5]\d|60))$/;

/** Tells a day of the calendar from one such as February 30. */
function isDay(text: string | undefined): boolean {
  return new Date(`${text}T00:00:00Z`).getUTCDate() === Number(text?.slice(-2));
}

export function time(message: string): z.ZodString {
  return z.string(expected(message)).refine((v) => isDay(TIME.exec(v)?.[1]), message);
}

/** A time as a `Date`. It also takes the text of one, as the server would, and turns that into a `Date`. */
export function date(message: string): z.ZodType<Date, Date> {
  const valid = z.date(expected(message)).refine((v) => isDay(TIME.exec(v.toISOString())?.[1]), message);
  return z.preprocess(parseTime, valid) as z.ZodType<Date, Date>;
}

function parseTime(value: unknown): unknown {
  if (typeof value !== 'string' || !isDay(TIME.exec(value)?.[1])) return value;
  const [hour = 0, minute = 0, second = 0] = value
    .slice(11)
    .replace(',', '.')
    .split(':')
    .map(Number.parseFloat);
  const [, sign = '+', hours = '0', minutes = '0'] = /([+-])(\d\d):(\d\d)$/.exec(value) ?? [];
  const offset = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes));
  const midnight = Date.parse(`${value.slice(0, 10)}T00:00:00Z`);
  return new Date(midnight + Math.round(((hour * 60 + minute - offset) * 60 + second) * 1000));
}

/** A day without a time or zone. */
export const day = (message: string): z.ZodString =>
  z.string(expected(message)).refine((v) => /^\d{4}-\d\d-\d\d$/.test(v) && isDay(v), message);

export const matching = (pattern: RegExp, message: string): z.ZodString =>
  z.string(expected(message)).regex(pattern, message);

const DECIMAL = /^(-?\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
const MAX_DIGITS = 1000;

/** Returns a decimal's digits and the power of ten that they are multiplied by. */
function split(text: string): { digits: string; power: number } {
  const [, whole = '0', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  return { digits: whole + fraction, power: Number(exponent) - fraction.length };
}

/** Counts the digits of a decimal that is written without an exponent. */
function width(text: string): number {
  const { digits, power } = split(text);
  return Math.max(digits.replace('-', '').length + power, 1) + Math.max(-power, 0);
}

/** An exact number in a string. It also takes a number, as the server would, and turns that into a string. */
export function decimal(message: string): z.ZodType<string, string> {
  const text = z
    .string(expected(message))
    .refine((v) => DECIMAL.test(v), { error: message, abort: true })
    .refine((v) => width(v) <= MAX_DIGITS, { error: `must have at most ${MAX_DIGITS} digits`, abort: true });
  return z.preprocess((v) => (typeof v === 'number' ? String(v) : v), text) as z.ZodType<string, string>;
}

/** A `decimal` whose fraction, if it has one, is zero. */
export function wholeDecimal(message: string): z.ZodType<string, string> {
  const isWhole = (text: string) => {
    const { digits, power } = split(text);
    return power >= 0 || !/[1-9]/.test(digits.slice(power));
  };
  return decimal(message).refine(isWhole, { error: message, abort: true });
}

/** Compares two decimals exactly: the result is below, at or above zero as `a` is to `b`. */
export function compare(a: string, b: string): number {
  const left = split(a);
  const right = split(b);
  const power = Math.min(left.power, right.power);
  const scaled = (n: typeof left) => BigInt(n.digits + '0'.repeat(n.power - power));
  return Number(scaled(left) - scaled(right));
}

/** Words the faults of a union, whose tag `must` be something. */
export function tagged(tag: string, must: string): typeof map {
  return {
    error: (issue) => {
      if (issue.code !== 'invalid_union') return expected('must be an object').error(issue);
      const sent = (issue.input as Record<string, unknown>)[tag] ?? null;
      return sent === null ? `is required, and ${must}` : must;
    },
  };
}

/** A `File` or `Blob`. It goes by their members, since one from another frame or a polyfill has another class. */
export function file(): z.ZodType<Blob, Blob> {
  const isBlob = (v: unknown) =>
    typeof (v as Blob)?.size === 'number' && typeof (v as Blob).type === 'string';
  return z.custom<Blob>(isBlob, expected('must be a file'));
}

/** Adds up the sizes of an input's file fields. */
export const totalSize = (...fields: (Blob | Blob[] | null | undefined)[]): number =>
  fields.flat().reduce((sum, blob) => sum + (blob?.size ?? 0), 0);

// The server allows these beyond ASCII, which leaves emoji out.
const WIDE = '\\u00A0-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFEF';
const ATOM = `[\\w!#$%&'*+/=?^\`{|}~${WIDE}-]+`;
const LOCAL = new RegExp(`^(?:${ATOM}(?:\\.${ATOM})*|"[^]*")$`);
const DOMAIN = new RegExp(`^(?=[A-Za-z\\d${WIDE}])[A-Za-z\\d.~${WIDE}-]*[A-Za-z${WIDE}]$`);
const BEFORE_TOP_LEVEL = new RegExp(`[A-Za-z\\d${WIDE}]\\.[A-Za-z${WIDE}]`);

/** The rule `email`. What is inside a quoted local part is left to the server. */
export function isEmail(text: string): boolean {
  const at = text.lastIndexOf('@');
  const domain = text.slice(at + 1);
  return (
    at > 0 &&
    LOCAL.test(text.slice(0, at)) &&
    DOMAIN.test(domain) &&
    BEFORE_TOP_LEVEL.test(domain) &&
    !domain.includes('..')
  );
}

/** Has the type `T`, but checks only the shape, since the Go type may read other spellings than it writes. */
export const loosely = <T>(shape: z.ZodType, message: string): z.ZodType<T, T> =>
  z.custom<T>((v) => shape.safeParse(v).success, expected(message));

export const json = (): z.ZodType<JsonInput, JsonInput> =>
  z.custom<JsonInput>((v) => v !== undefined, 'is required');

type Omittable<S extends z.ZodType> = z.ZodType<z.output<S>, z.input<S>> & {
  _zod: { optin: 'optional'; optout: 'optional' };
};

/** `optional()` whose type has no `undefined`, as `exactOptionalPropertyTypes` wants of a type that results share. */
export const omittable = <S extends z.ZodType>(schema: S): Omittable<S> =>
  schema.optional() as unknown as Omittable<S>;

/** For a whole input: the server reads a missing one as `{}`. */
export const orEmpty = <S extends z.ZodType>(
  schema: S,
): z.ZodType<z.output<S>, z.input<S> | null | undefined> =>
  z.preprocess((v) => v ?? {}, schema) as z.ZodType<z.output<S>, z.input<S> | null | undefined>;

/** For a member such as `constructor`, which an object inherits when it doesn't have its own. */
export const own = <S extends z.ZodType>(schema: S): S =>
  z.preprocess((v) => (typeof v === 'function' ? undefined : v), schema) as unknown as S;
