import { setTimeout as delay } from 'node:timers/promises';

/** Waits, and returns early (without throwing) if the signal is raised. */
export async function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  await delay(milliseconds, undefined, { signal }).catch(() => {});
}

/** The wait before retry number `attempt` (from 0): doubling, with jitter so that replicas do not retry in step. */
export function backoff(attempt: number, firstMs: number, maxMs: number): number {
  return Math.min(maxMs, firstMs * 2 ** attempt) * (0.75 + Math.random() / 4);
}
