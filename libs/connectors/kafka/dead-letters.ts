import { z } from 'zod';
import { type ByteSlices, sliceAt, slicesOf } from '../../frame/index.ts';
import {
  DEFAULT_TOPIC_CONFIG,
  describeTopicConfig,
  encodeHeader,
  HeaderWriter,
  KAFKA_LIMITS,
  type PartitionBatch,
  RecordWriter,
} from '../../kafka/index.ts';
import { defineDeadLetterSink } from '../connector.ts';
import type { DeadLetter, DeadLetterBatch, DeadLetterSink, SourceBatch, TransactionalSink } from '../contract.ts';
import { KafkaBatch } from './batch.ts';
import { KAFKA } from './connection.ts';
import { keysOf, partitionsBySource, pickSlices } from './partitioner.ts';
import { compression, topicName } from './spec.ts';
import { TopicWriter } from './topic-writer.ts';

const schema = z.strictObject({
  type: z.literal('kafka'),
  topic: topicName.describe('The topic for records that fail.'),
  compression,
});

/** What a new dead-letter topic allows beyond the largest input, for the headers that a letter adds. */
const HEADER_ROOM = 16 * 1024;
const INT32_MAX = 2 ** 31 - 1;

/** What has been cut from a dead letter to make it fit the topic. Each level includes the cuts of the previous level. */
const CUTS = { nothing: 0, value: 1, everything: 2 };
const CUT_MESSAGE_LENGTH = 100;

class KafkaDeadLetterSink implements DeadLetterSink {
  readonly transactional: TransactionalSink<DeadLetterBatch> = {
    system: KAFKA,
    stage: async (batch) => this.#topicWriter.stage(await this.#encode(batch)),
  };
  readonly #topicWriter: TopicWriter;

  constructor(topicWriter: TopicWriter) {
    this.#topicWriter = topicWriter;
  }

  async open(): Promise<void> {
    const { source, cluster } = this.#topicWriter;
    await source?.ensureTopics();
    const inputs = await Promise.all((source?.topics ?? []).map((topic) => describeTopicConfig(cluster, topic)));
    const largest = Math.max(
      DEFAULT_TOPIC_CONFIG.maxMessageBytes,
      ...inputs.map((config) => config?.maxMessageBytes ?? 0),
    );
    await this.#topicWriter.open({ maxMessageBytes: Math.min(INT32_MAX, largest + HEADER_ROOM) });
  }

  async addBatch(_batchId: number, batch: DeadLetterBatch): Promise<void> {
    await this.#topicWriter.send(await this.#encode(batch));
  }

  close(): void {
    this.#topicWriter.close();
  }

  async #encode({ letters, source }: DeadLetterBatch): Promise<PartitionBatch[]> {
    const topicWriter = this.#topicWriter;
    const rows = Int32Array.from(letters, ({ row }) => row);
    const kafka = source instanceof KafkaBatch ? source.records : undefined;
    const values = kafka ? pickSlices(kafka.values, rows) : slicesOf(letters.map(({ row }) => source.original(row)));
    const keys = topicWriter.config.needsKeys ? keysOrIds(letters, source) : keysOf(source, rows);
    const targets = partitionsBySource(topicWriter, { source, rows, keys }, 'partition');

    const cuts = new Uint8Array(letters.length);
    const write = (): RecordWriter =>
      new RecordWriter({ values, keys, headers: headersOf(letters, cuts, kafka?.headers) });
    let writer = write();
    for (const cut of [CUTS.value, CUTS.everything]) {
      const oversized = [...letters.keys()].filter(
        (index) => writer.sizeAlone(index) > topicWriter.config.maxMessageBytes,
      );
      if (oversized.length === 0) break;
      for (const index of oversized) {
        cuts[index] = cut;
        values.starts[index] = -1;
        if (keys && cut === CUTS.everything && !topicWriter.config.needsKeys) keys.starts[index] = -1;
      }
      writer = write();
    }
    return topicWriter.toRecordBatches(writer, targets);
  }
}

/** A compacted topic refuses a record with no key. */
function keysOrIds(letters: readonly DeadLetter[], { keys }: SourceBatch): ByteSlices {
  return slicesOf(letters.map(({ id, row }) => (keys && sliceAt(keys, row)) ?? Buffer.from(id)));
}

function headersOf(letters: readonly DeadLetter[], cuts: Uint8Array, inherited: ByteSlices | undefined): ByteSlices {
  const headers = new HeaderWriter(letters.length);
  for (const [index, { id, code, message, row }] of letters.entries()) {
    const bare = cuts[index] === CUTS.everything;
    const added = [
      encodeHeader('scoreline-id', id),
      encodeHeader('scoreline-error-code', code),
      encodeHeader(
        'scoreline-error-message',
        message.slice(0, bare ? CUT_MESSAGE_LENGTH : KAFKA_LIMITS.letterMessage.max),
      ),
    ];
    if (cuts[index] !== CUTS.nothing) added.push(encodeHeader('scoreline-truncated', 'true'));
    headers.beginRow(added.length, bare ? undefined : inherited, row);
    for (const header of added) headers.append(header);
  }
  return headers.finish();
}

export const kafkaDeadLetters = defineDeadLetterSink({
  summary:
    'Writes each failed record as it arrived, so that it can be replayed, with headers that say what went wrong.',
  schema,
  example: { type: 'kafka', topic: 'payments.failed' },
  idempotent: false,
  transactions: KAFKA,
  access: () => ({ files: [] }),
  locations: ({ topic }) => [{ kind: 'topic', name: topic }],
  create: (spec, context): DeadLetterSink => new KafkaDeadLetterSink(TopicWriter.forSink(spec, context)),
});
