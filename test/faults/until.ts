import { pause } from '../../libs/core/index.ts';

const PATIENCE_MS = 240_000;

/** Waits for a condition, and names it if it never comes. */
export async function until(what: string, condition: () => unknown, intervalMs = 25): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !(await condition()); await pause(intervalMs))
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
}
