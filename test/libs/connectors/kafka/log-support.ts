import { Partitioners } from 'kafkajs';
import type { TestContext } from 'vitest';
import type { EventTimes, Offsets, ReplayOptions, Source, SourceBatch } from '../../../../libs/connectors/index.ts';
import { kafkaSource } from '../../../../libs/connectors/kafka/source.ts';
import { silentLogger } from '../../../../libs/core/index.ts';
import { Verdicts } from '../../../../libs/frame/index.ts';
import { testBrokers, uniqueName } from '../../../support/servers.ts';
import { Witness } from '../../../support/witness.ts';

/** Reads the time from a record's field of this name. */
export function timesFrom(name: string): EventTimes {
  const fields = [{ name, type: 'double' } as const];
  return async (records) => {
    const verdicts = new Verdicts(records.length);
    const { values } = (await records.decode(fields, verdicts)).column(name) as { values: Float64Array };
    return values.map((time, row) => (verdicts.isLive(row) ? time : Number.NaN));
  };
}

export const eventTimes = timesFrom('t');

export const timed = (times: number[], rest = {}) => times.map((t) => JSON.stringify({ t, ...rest }));

export const timesIn = (batch: SourceBatch): number[] =>
  Array.from({ length: batch.length }, (_, row) => JSON.parse(String(batch.original(row))).t);

export const offsetsOf = (offsets: Offsets): number[] =>
  Object.keys(offsets)
    .sort()
    .map((origin) => offsets[origin].offset);

export async function commit(source: Source, batch: SourceBatch) {
  const started = source.beginCommit(batch);
  return started?.finish([]).finally(() => started.release());
}

/** A topic, and sources that read it in one group. `via` is where the sources reach the broker. */
export async function topicWithLog(
  context: TestContext,
  partitions: number,
  { via, brokers = testBrokers(context) }: { via?: string; brokers?: string } = {},
) {
  const topic = uniqueName('log');
  const kafka = new Witness(brokers);
  await kafka.createTopic(topic, partitions);
  const { signal } = context;
  const lines: string[] = [];
  const note = (_fields, message: string) => void lines.push(message);

  /** Reads and commits batches until they hold `count` records, or the source ends. */
  const read = async (source: Source, count = Number.POSITIVE_INFINITY, maxRecords = 10_000) => {
    const batches: SourceBatch[] = [];
    for (let left = count; left > 0; ) {
      const batch = await source.next({ maxRecords: Math.min(left, maxRecords), signal });
      if (!batch) break;
      if ((await commit(source, batch)) !== 'committed' || batch.length === 0) continue;
      batches.push(batch);
      left -= batch.length;
    }
    return batches;
  };
  const create = (spec = {}, exactlyOnce = false): Source => {
    const logger = { ...silentLogger, info: note, warn: note };
    const parsed = kafkaSource.schema.parse({ type: 'kafka', topic, ...spec });
    const source = kafkaSource.create(parsed, {
      name: topic,
      brokers: via ?? brokers,
      baseDir: '.',
      logger,
      exactlyOnce,
    });
    context.onTestFinished(() => source.close());
    return source;
  };
  return {
    kafka,
    topic,
    lines,
    create,
    read,
    write: (partition: number, records: string[], ...flags: string[]) =>
      kafka.write(topic, records, '-p', String(partition), ...flags),
    /** An open source that merges by the field `t`. */
    async merging(options = {}, spec = {}) {
      const source = create(spec);
      await source.log.requireSoleOwner({ eventTimes });
      await source.open({ once: false, ...options });
      return source;
    },
    at: (...offsets: number[]): Offsets =>
      Object.fromEntries(offsets.map((offset, partition) => [`${topic}:${partition}`, { offset }])),
    async replay(source: Source, options: Partial<ReplayOptions> & Pick<ReplayOptions, 'to'>) {
      const { batches, truncated, records } = await source.log.replay({ from: {}, signal, eventTimes, ...options });
      const all: SourceBatch[] = [];
      for await (const batch of batches) all.push(batch);
      return { batches: all, times: all.flatMap(timesIn), truncated: [...truncated].sort(), records };
    },
    async producer(options = {}) {
      const producer = kafka.client().producer({ createPartitioner: Partitioners.DefaultPartitioner, ...options });
      context.onTestFinished(() => producer.disconnect());
      await producer.connect();
      return producer;
    },
    removeBefore: (partition: number, offset: number) =>
      kafka.admin(async (admin) => {
        await admin.fetchTopicOffsets(topic);
        await admin.deleteTopicRecords({ topic, partitions: [{ partition, offset: String(offset) }] });
      }),
  };
}
