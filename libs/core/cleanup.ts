export type Defer = (cleanup: () => unknown) => void;

/** Runs `work`, and then what it deferred, last first. All of them run, and the first error is the one thrown. */
export async function withCleanup<T>(work: (defer: Defer) => Promise<T>): Promise<T> {
  const cleanups: (() => unknown)[] = [];
  const [outcome] = await Promise.allSettled([work((cleanup) => cleanups.unshift(cleanup))]);
  const errors: unknown[] = [];
  for (const cleanup of cleanups) await (async () => cleanup())().catch((error: unknown) => errors.push(error));
  if (outcome.status === 'rejected') throw outcome.reason;
  if (errors.length > 0) throw errors[0];
  return outcome.value;
}
