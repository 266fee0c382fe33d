// Vitest's global setup: builds the test server once for all test files, and has it generate
// its clients into .generated, from which tests import them as '#generated/typescript/index.ts'.
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    /** The path of the test server's executable. */
    testServer: string;
  }
}

/** Set TEST_SERVER to the path of an executable to skip the build. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const dir = await mkdtemp(path.join(tmpdir(), 'treerpc-'));
  const run = (file: string, args: string[]) => promisify(execFile)(file, args, { cwd: project.config.root });
  let executable = process.env.TEST_SERVER;
  if (!executable) {
    executable = path.join(dir, process.platform === 'win32' ? 'testserver.exe' : 'testserver');
    await run('go', ['build', '-o', executable, './internal/testserver']);
  }
  await run(executable, ['-generate', '.generated']);
  project.provide('testServer', executable);
  return () => rm(dir, { recursive: true, force: true });
}
