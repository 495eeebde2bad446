import { type ByteSlices, sliceAt, slicesOf } from '../../frame/index.ts';
import {
  DEFAULT_TOPIC_CONFIG,
  describeTopicConfig,
  encodeHeader,
  HeaderWriter,
  KAFKA_LIMITS,
  RecordWriter,
} from '../../kafka/index.ts';
import type { DeadLetter, DeadLetterBatch, DeadLetterSink, SourceBatch } from '../contract.ts';
import { KafkaBatch } from './batch.ts';
import type { KafkaContext } from './context.ts';
import { keysOf, partitionsBySource, pickSlices } from './partitioner.ts';
import type { KafkaSource } from './source.ts';
import type { KafkaDeadLetterSpec } from './spec.ts';
import { TopicWriter } from './topic-writer.ts';

/** What a new dead-letter topic allows beyond the largest input, for the headers that a letter adds. */
const HEADER_ROOM = 16 * 1024;
const INT32_MAX = 2 ** 31 - 1;

/** What a letter has given up in order to fit. Each step also gives up what the one before did. */
const CUTS = { nothing: 0, value: 1, everything: 2 };
const CUT_MESSAGE_LENGTH = 100;

/** Writes each failed record as it arrived, so that it can be replayed, with headers that say what went wrong. */
export class KafkaDeadLetterSink implements DeadLetterSink {
  readonly transactional: boolean;
  readonly #topicWriter: TopicWriter;
  readonly #source: KafkaSource | undefined;

  constructor(
    spec: Pick<KafkaDeadLetterSpec, 'topic'> & Partial<KafkaDeadLetterSpec>,
    context: KafkaContext,
    source?: KafkaSource,
  ) {
    this.#topicWriter = new TopicWriter(spec, context, source);
    this.#source = source;
    this.transactional = this.#topicWriter.transactional;
  }

  async open(): Promise<void> {
    await this.#source?.ensureTopics();
    const inputs = await Promise.all(
      (this.#source?.topics ?? []).map((topic) => describeTopicConfig(this.#topicWriter.cluster, topic)),
    );
    const largest = Math.max(
      DEFAULT_TOPIC_CONFIG.maxMessageBytes,
      ...inputs.map((config) => config?.maxMessageBytes ?? 0),
    );
    await this.#topicWriter.open({ maxMessageBytes: Math.min(INT32_MAX, largest + HEADER_ROOM) });
  }

  async addBatch(_batchId: number, { letters, source }: DeadLetterBatch): Promise<void> {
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
    await topicWriter.send(await topicWriter.toRecordBatches(writer, targets));
  }

  close(): void {
    this.#topicWriter.close();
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
