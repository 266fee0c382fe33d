import { expect, test } from 'vitest';
import { inputs, NewUserSchema } from '#generated/typescript/zod.ts';

test('a form hears what the server would say', () => {
  const form = { name: 'Ada', email: 'ada', newsletter: true };
  const result = inputs.users.create.safeParse(form);
  const message = result.error?.issues[0]?.message; // 'must be a valid email address'
  expect(message).toBe('must be a valid email address');
});

test('a named schema is an object whose members can be checked alone', () => {
  expect(NewUserSchema.shape.name.safeParse('😀'.repeat(50)).success).toBe(true);
  expect(NewUserSchema.shape.name.safeParse('😀'.repeat(51)).success).toBe(false);
});
