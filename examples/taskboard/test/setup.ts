// Vitest's global setup: builds the server and the frontend once, outside the project.
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    taskboard: { executable: string; web: string };
  }
}

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const dir = await mkdtemp(path.join(tmpdir(), 'taskboard-'));
  const [executable, web] = [path.join(dir, 'taskboard.exe'), path.join(dir, 'web')];
  // Vitest's own NODE_ENV would bundle React's development build.
  const options = { cwd: project.config.root, env: { ...process.env, NODE_ENV: 'production' } };
  const run = (program: string, ...args: string[]) => promisify(execFile)(program, args, options);
  await Promise.all([
    run('go', 'build', '-o', executable, './examples/taskboard'),
    run(
      process.execPath,
      'node_modules/vite/bin/vite.js',
      'build',
      'examples/taskboard/web',
      '--outDir',
      web,
    ),
  ]);
  project.provide('taskboard', { executable, web });
  return () => rm(dir, { recursive: true, force: true });
}
