import { setImmediate as nextTurn } from 'node:timers/promises';
import { type BatchSize, Fetcher, isSameTopic, KAFKA_LIMITS, partitionName } from '../../../kafka/index.ts';
import type { Offsets, Replay, ReplayOptions } from '../../log.ts';
import { KafkaBatch } from '../batch.ts';
import { Merger } from '../merge/merger.ts';
import { SpanTracker } from '../spans.ts';
import { planReplay, type ReplayPlan } from './plan.ts';
import { type ReplaySource, ReplayTask } from './task.ts';

const BATCH: BatchSize = { records: 20_000, bytes: KAFKA_LIMITS.microBatch.max };

/** Reads committed records again, in the order in which a sole owner reads them as a backlog. */
export async function replay(source: ReplaySource, options: ReplayOptions): Promise<Replay<KafkaBatch>> {
  const planning = new ReplayTask(source.cluster, options.signal);
  const plan = await planning
    .run(planReplay(source, { ...options, signal: planning.signal }))
    .finally(() => planning.end());
  return {
    records: plan.reads.reduce((sum, { start, until }) => sum + until - start.offset, 0),
    truncated: plan.truncated,
    batches: readBatches(source, plan, options),
  };
}

async function* readBatches(
  source: ReplaySource,
  plan: ReplayPlan,
  options: ReplayOptions,
): AsyncGenerator<KafkaBatch> {
  const task = new ReplayTask(source.cluster, options.signal);
  try {
    task.throwIfEnded();
    const merger = startMerge(source, plan, task);
    if (plan.reads.length > 1) merger.timeBy(options.eventTimes);
    const spans = new SpanTracker(plan.reads.map(({ start }) => start));
    // An origin with nothing to read stands at `to` throughout.
    const completed = (offsets: Offsets): Offsets => ({ ...options.to, ...offsets });
    for (let contents = merger.take(BATCH); contents || !merger.exhausted; contents = merger.take(BATCH)) {
      if (!contents) {
        await task.changed();
        continue;
      }
      const batch = new KafkaBatch(contents, source.decoder);
      if (batch.length === 0) {
        spans.skip(batch.endPositions);
        continue;
      }
      const { before, after } = spans.advance(batch.endPositions);
      batch.span = () => ({
        before: completed(before.offsets()),
        after: completed(after.offsets()),
        isVoid: () => false,
      });
      yield batch;
      await nextTurn();
      task.throwIfEnded();
    }
    for (const origin of merger.unfinished) plan.truncated.add(origin);
  } finally {
    task.end();
  }
}

function startMerge(source: ReplaySource, { reads, truncated }: ReplayPlan, task: ReplayTask): Merger {
  const { signal, onChange, onError } = task;
  const ends = new Map(reads.map(({ origin, until }) => [origin, until]));
  // The records just after the end have a say in the order of those before it, as they had in the stream.
  const stopAt = reads.length > 1 ? new Map(reads.map(({ origin, stable }) => [origin, stable])) : ends;
  const fetcher = new Fetcher(source.cluster, {
    failOnDataLoss: false,
    stopAt,
    signal,
    onChange,
    onError,
    onLoss(at, { resume }) {
      const origin = partitionName(at);
      if (at.offset < (ends.get(origin) ?? 0)) truncated.add(origin);
      // After retention the later records are still those that the stream read. After any other loss they are not.
      return resume && resume.offset > at.offset && isSameTopic({ id: at.topicId }, { id: resume.topicId })
        ? resume
        : undefined;
    },
  });
  fetcher.add(reads.map(({ start }) => start));
  return new Merger({ ...source, fetcher, stopAt, until: ends, signal, onChange, onError });
}
