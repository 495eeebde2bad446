import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  type BatchSize,
  Fetcher,
  isSameTopic,
  KAFKA_LIMITS,
  type Position,
  partitionName,
} from '../../../kafka/index.ts';
import type { EventTimes } from '../../log.ts';
import { KafkaBatch } from '../batch.ts';
import { Merger } from '../merge/merger.ts';
import { type ReplaySource, ReplayTask } from './task.ts';

/** What to read of one partition. */
export interface PartitionRead {
  readonly start: Position;
  /** The end of the records to hand out, which is past `start`. */
  readonly until: number;
  /** The partition's last stable offset. */
  readonly stable: number;
}

export interface ReadOptions {
  readonly eventTimes?: EventTimes;
  /** The most to ask of one partition in a fetch. */
  readonly partitionBytes?: number;
  /** Gains the origins that lose records while they are read. */
  readonly truncated?: Set<string>;
  readonly signal: AbortSignal;
}

const BATCH: BatchSize = { records: 20_000, bytes: KAFKA_LIMITS.microBatch.max };

/** The committed records, in the order in which a sole owner reads them as a backlog. A batch may have none. */
export async function* readMerged(
  source: ReplaySource,
  reads: readonly PartitionRead[],
  options: ReadOptions,
): AsyncGenerator<KafkaBatch> {
  const task = new ReplayTask(source.cluster, options.signal);
  try {
    task.throwIfEnded();
    const merger = startMerge(source, reads, options, task);
    for (let contents = merger.take(BATCH); contents || !merger.exhausted; contents = merger.take(BATCH)) {
      if (contents) yield new KafkaBatch(contents, source.decoder);
      await (contents ? nextTurn() : task.changed());
      task.throwIfEnded();
    }
    for (const origin of merger.unfinished) options.truncated?.add(origin);
  } finally {
    task.end();
  }
}

function startMerge(
  source: ReplaySource,
  reads: readonly PartitionRead[],
  { eventTimes, partitionBytes, truncated }: ReadOptions,
  { signal, onChange, onError }: ReplayTask,
): Merger {
  const several = reads.length > 1;
  const until = new Map(reads.map((read) => [partitionName(read.start), read.until]));
  // The records just after the end have a say in the order of those before it, as they had in the stream.
  const stopAt = several ? new Map(reads.map(({ start, stable }) => [partitionName(start), stable])) : until;
  const shared = { stopAt, signal, onChange, onError };
  const fetcher = new Fetcher(source.cluster, {
    ...shared,
    partitionBytes,
    failOnDataLoss: false,
    onLoss(at, { resume }) {
      const origin = partitionName(at);
      if (at.offset < (until.get(origin) ?? 0)) truncated?.add(origin);
      // After retention the later records are still those that the stream read. After any other loss they are not.
      const followsOn = resume && resume.offset > at.offset && isSameTopic({ id: at.topicId }, { id: resume.topicId });
      return followsOn ? resume : undefined;
    },
  });
  fetcher.add(reads.map(({ start }) => start));
  const merger = new Merger({ ...source, ...shared, fetcher, until });
  if (several) merger.timeBy(eventTimes);
  return merger;
}
