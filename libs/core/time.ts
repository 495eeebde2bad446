import { setTimeout as delay } from 'node:timers/promises';

/** Waits, and returns early (without throwing) if the signal is aborted. */
export async function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  await delay(milliseconds, undefined, { signal }).catch(() => {});
}

/** The wait before retry number `attempt` (from 0): doubling, with jitter so that replicas do not retry in step. */
export function backoff(attempt: number, firstMs: number, maxMs: number): number {
  return Math.min(maxMs, firstMs * 2 ** attempt) * (0.75 + Math.random() / 4);
}

/** Calls `act` after each wait, until the signal is aborted. */
export async function every(milliseconds: number, signal: AbortSignal, act: () => Promise<void>): Promise<void> {
  for (await pause(milliseconds, signal); !signal.aborted; await pause(milliseconds, signal)) await act();
}

/** Waits for the work to settle, for at most `milliseconds`. Returns whether it settled in time. */
export async function within(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  const done = new AbortController();
  const end = (): void => done.abort();
  work.then(end, end);
  await pause(milliseconds, done.signal);
  return done.signal.aborted;
}
