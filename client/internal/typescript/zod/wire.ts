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
  /^(\d{4}-\d\d-(\d\d))T(?:[01]?\d|2[0-3]):[0-5]\d:[0-5]\d(?:[.,]\d+)?(?:Z|[+-](?!23:60)(?:[01]\d|2[0-3]):(?:[0-5]\d|60))$/;

export function time(message: string): z.ZodString {
  return z.string(expected(message)).refine((v) => {
    const [, date, day] = TIME.exec(v) ?? [];
    return new Date(`${date}T00:00:00Z`).getUTCDate() === Number(day);
  }, message);
}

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
