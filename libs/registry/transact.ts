import { backoff, pause, ScorelineError } from '../core/index.ts';

const GIVE_UP_AFTER_MS = 30_000;

/**
 * Optimistic concurrency. `attempt` reads, decides and commits on condition that what it read still stands; it gives
 * undefined when another writer came first, and is then run again.
 */
export async function untilCommitted<T>(attempt: () => Promise<T | undefined>): Promise<T> {
  const deadline = Date.now() + GIVE_UP_AFTER_MS;
  for (let round = 0; round < 3 || Date.now() < deadline; round++) {
    const result = await attempt();
    if (result !== undefined) return result;
    await pause(backoff(round, 2, 100) * Math.random());
  }
  throw new ScorelineError('BUSY', 'Too many processes are writing to the registry at once. Try again.');
}
