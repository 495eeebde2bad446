export type Defer = (cleanup: () => unknown) => void;

/** Runs `work`, then the cleanups that it deferred, in reverse. Every cleanup runs, and the first error is thrown. */
export async function withCleanup<T>(work: (defer: Defer) => Promise<T>): Promise<T> {
  const cleanups: (() => unknown)[] = [];
  const [outcome] = await Promise.allSettled([work((cleanup) => cleanups.unshift(cleanup))]);
  const errors: unknown[] = [];
  for (const cleanup of cleanups) await (async () => cleanup())().catch((error: unknown) => errors.push(error));
  if (outcome.status === 'rejected') throw outcome.reason;
  if (errors.length > 0) throw errors[0];
  return outcome.value;
}
