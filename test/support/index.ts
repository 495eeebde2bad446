import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { onTestFinished, type TestContext } from 'vitest';
import { CLI, makeScratch, ROOT } from '../../deploy/local/paths.ts';

export { CLI, ROOT };

/** Public data sets and reference specs, which may not be shipped with the project. */
export const SHARED = resolve(ROOT, '../shared');

/** Options for `fc.assert`: the same cases on every run. */
export const SEEDED = { seed: 20240229, numRuns: 200 };

/** In CI a missing prerequisite fails the test. Elsewhere it skips it, with the reason. */
export function unavailable(context: Pick<TestContext, 'skip'>, reason: string): never {
  if (process.env.CI) throw new Error(reason);
  return context.skip(reason);
}

/** The path of a file in the shared folder beside the project, such as `data/seeds/heart.csv`. */
export function sharedFile(context: Pick<TestContext, 'skip'>, path: string): string {
  const full = join(SHARED, path);
  return existsSync(full) ? full : unavailable(context, `../shared/${path} is missing`);
}

/** An empty folder that is removed when the test ends. */
export function scratch(): string {
  const { path, remove } = makeScratch();
  onTestFinished(remove);
  return path;
}

interface CommandOptions {
  cwd?: string;
  env?: Record<string, string>;
}

/** Starts the built command. It is killed when the test ends, if it is still running. */
export function startScoreline(args: string[], { cwd, env }: CommandOptions = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { cwd, env: { ...process.env, NODE_ENV: undefined, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const finished = new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) => {
    child.on('close', (status) => resolve({ status, ...output }));
  });
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await finished;
  });
  return { child, output, finished };
}

/** Runs the built command to its end. */
export function scoreline(args: string[], options?: CommandOptions) {
  return startScoreline(args, options).finished;
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .filter((line) => line !== '')
    .map((line) => JSON.parse(line));
}
