import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{client,dialect,httpadapter}/**/*.test.{ts,tsx}'],
    globalSetup: 'internal/test/testkit/setup.ts',
    maxWorkers: 2,
    // Generous, for a loaded machine: tests wait on conditions, so a passing run never spends these.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 10 } },
  },
});
