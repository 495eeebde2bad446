import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { CLI, makeScratch, ROOT } from '../../deploy/local/paths.ts';
import { type Context, requireTag, SHARED, unavailable } from './needs.ts';

export { CLI, ROOT };

/** Options for `fc.assert`: the same cases on every run. */
export const SEEDED = { seed: 20240229, numRuns: 200 };

/** The path of a file in ../shared, such as `data/seeds/heart.csv`. In CI, a file that is missing fails the test. */
export function sharedFile(context: Context, path: string): string {
  requireTag(context, 'needs-shared-data');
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
