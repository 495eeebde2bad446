import { ScorelineError, withCleanup } from '../../libs/core/index.ts';
import type { StreamSpec } from '../../libs/engine/index.ts';
import { isShareable, reportStatus, Stream, snapshotOf } from '../../libs/engine/index.ts';
import { type StreamTotals, totalsOf } from '../../libs/monitor/index.ts';
import { createLogger, runThread } from '../../libs/process/index.ts';
import { openRegistry } from '../../libs/registry/index.ts';

/** Plain data, so that a worker thread can be given it. */
export interface RunRequest {
  readonly spec: StreamSpec;
  readonly baseDir: string;
  readonly registry: string;
  readonly brokers: string;
  readonly once: boolean;
  readonly reset: boolean;
}

/** Runs one stream in this thread, to its end or its first failure. */
export function runHere(request: RunRequest, signal: AbortSignal): Promise<StreamTotals> {
  return withCleanup(async (defer) => {
    const logger = createLogger('text');
    const registry = await openRegistry(request.registry, { logger });
    defer(() => registry.close());
    const stream = new Stream(request.spec, { ...request, registry, logger });
    if (request.spec.model !== undefined && !request.once) {
      const ending = new AbortController();
      const reporting = reportStatus(registry, request.spec, () => snapshotOf(stream), ending.signal);
      defer(() => {
        ending.abort();
        return reporting;
      });
    }
    await stream.run(signal);
    return totalsOf(stream.observer.recorder.counters);
  });
}

/** Each worker is a member of the consumer group, as another process would be. When a worker fails, all stop. */
export async function runOnWorkers(request: RunRequest, workers: number, signal: AbortSignal): Promise<StreamTotals> {
  if (workers === 1) return runHere(request, signal);
  if (!isShareable(request.spec))
    throw new ScorelineError(
      'BAD_USAGE',
      '--workers shares out partitions, so it needs a Kafka source and no running aggregate.',
    );

  const failed = new AbortController();
  const stop = AbortSignal.any([signal, failed.signal]);
  const others = Array.from({ length: workers - 1 }, () =>
    runThread<RunRequest, never, StreamTotals>(new URL('./run-thread', import.meta.url), request, { stop }),
  );
  const all = [runHere(request, stop), ...others];
  await Promise.all(all.map((running) => running.catch((error: unknown) => failed.abort(error))));
  failed.signal.throwIfAborted();
  return (await Promise.all(all)).reduce((a, b) => ({
    in: a.in + b.in,
    out: a.out + b.out,
    dropped: a.dropped + b.dropped,
    dead: a.dead + b.dead,
  }));
}
