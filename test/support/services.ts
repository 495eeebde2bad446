import { expect } from 'vitest';
import { clientOf } from './api.ts';
import { startScoreline } from './index.ts';

/** Starts `dev` or `serve …` on a free port, and waits until it listens. */
export async function startService(args: string[], options: Parameters<typeof startScoreline>[1]) {
  const started = startScoreline([...args, '--port', '0'], options);
  const url = () => /Listening on (http:[^"\n]+)["\n]/.exec(started.output.stderr)?.[1] ?? started.output.stderr;
  await expect.poll(url, { timeout: 120_000 }).toMatch(/^http:/);
  return { ...started, ...clientOf(url()) };
}
