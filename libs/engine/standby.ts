import { type Logger, pause, quote, ScorelineError } from '../core/index.ts';
import type { Lease, Registry } from '../registry/index.ts';

/** Short, since a restart after a crash waits this long. A live holder that is taken for dead is fenced off safely. */
const LEASE_TTL_MS = 4000;
const POLL_MS = 250;

interface StandbyOptions {
  readonly once: boolean;
  readonly signal: AbortSignal;
  readonly logger: Logger;
  onStandby(): void;
}

/** Stands by until no other scorer runs the stream. Undefined means that the signal was aborted first. */
export async function awaitLease(
  registry: Registry,
  name: string,
  options: StandbyOptions,
): Promise<Lease | undefined> {
  const { once, signal, logger, onStandby } = options;
  for (let waited = 0; !signal.aborted; waited += POLL_MS) {
    const lease = await registry.tryLease(`stream/${name}`, { ttlMs: LEASE_TTL_MS }).catch((error: unknown) => {
      // A standby waits out an outage of the registry, as the active scorer does.
      if (waited > 0 && error instanceof ScorelineError && error.retriable) return undefined;
      throw error;
    });
    if (lease) return lease;
    if (waited === 0) {
      logger.info({}, `Standing by: another scorer runs ${name}, or did until a moment ago`);
      onStandby();
    }
    if (once && waited > 2 * LEASE_TTL_MS)
      throw new ScorelineError('CONFLICT', `Another scorer is running ${quote(name)}. Stop it first.`);
    await pause(POLL_MS, signal);
  }
  return undefined;
}
