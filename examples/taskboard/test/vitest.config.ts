import { defineConfig } from 'vitest/config';
import shared from '../../../vitest.config.ts';

// Run from the project's root, with: npm run test:browser
export default defineConfig({
  test: {
    ...shared.test,
    include: ['examples/taskboard/test/*.browser.ts'],
    globalSetup: 'examples/taskboard/test/setup.ts',
    maxWorkers: 1,
    testTimeout: 180_000,
  },
});
