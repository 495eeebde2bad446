import { z } from 'zod';
import { type Failure, ScorelineError } from '../../core/index.ts';
import { createEncoder, encoderKeys, type RecordEncoder } from '../../formats/index.ts';
import type { ByteSlices } from '../../frame/index.ts';
import { encodeHeader, HeaderWriter, type PartitionBatch, RecordWriter, type TopicConfig } from '../../kafka/index.ts';
import { defineSink, type SinkContext } from '../connector.ts';
import type { Batch, Sink, TransactionalSink } from '../contract.ts';
import { KafkaBatch } from './batch.ts';
import { KAFKA } from './connection.ts';
import { inheritedHeaders } from './headers.ts';
import { keysOf, partitionsByKey, partitionsBySource, pickSlices } from './partitioner.ts';
import { compression, topicName } from './spec.ts';
import { TopicWriter } from './topic-writer.ts';

const schema = z.strictObject({
  type: z.literal('kafka'),
  topic: topicName.describe(
    'The topic to write to. If it is missing, it is created with as many partitions as the input.',
  ),
  ...encoderKeys,
  partitionBy: z
    .enum(['partition', 'key'])
    .default('partition')
    .describe(
      "`partition` keeps the input's partition number where the topics have equally many. `key` always hashes the key, as the Java client does.",
    ),
  compression,
});

type Spec = z.output<typeof schema>;

interface Prepared {
  readonly refused: ReadonlyMap<number, Failure>;
  /** The topic config that `recordBatches` were cut to. */
  readonly config: TopicConfig;
  readonly recordBatches: readonly PartitionBatch[];
}

const ID_HEADER = Buffer.from('scoreline-id');

class KafkaSink implements Sink {
  readonly transactional: TransactionalSink<Batch> = {
    system: KAFKA,
    stage: async (batch) => this.#topicWriter.stage(await this.#takeRecordBatches(batch)),
  };
  readonly #spec: Spec;
  readonly #context: SinkContext;
  readonly #topicWriter: TopicWriter;
  readonly #prepared = new WeakMap<Batch, Prepared>();
  #encoder: RecordEncoder | undefined;

  constructor(spec: Spec, context: SinkContext) {
    this.#spec = spec;
    this.#context = context;
    this.#topicWriter = TopicWriter.forSink(spec, context);
  }

  async open(): Promise<void> {
    const { baseDir, env, logger } = this.#context;
    this.#encoder = await createEncoder(this.#spec, { baseDir, env, logger, topic: this.#spec.topic });
    await this.#topicWriter.open();
  }

  async prepare(batch: Batch): Promise<ReadonlyMap<number, Failure> | undefined> {
    const prepared = await this.#encode(batch);
    this.#prepared.set(batch, prepared);
    return prepared.refused.size > 0 ? prepared.refused : undefined;
  }

  async addBatch(_batchId: number, batch: Batch): Promise<void> {
    await this.#topicWriter.send(await this.#takeRecordBatches(batch));
  }

  close(): void {
    this.#topicWriter.close();
  }

  /** What `prepare` encoded, unless the topic's config has changed since. */
  async #takeRecordBatches(batch: Batch): Promise<readonly PartitionBatch[]> {
    const prepared = this.#prepared.get(batch);
    // A weak map's values outlive their keys by a collection, and these are megabytes. A retry is prepared again.
    this.#prepared.delete(batch);
    const { refused, recordBatches } =
      prepared?.config === this.#topicWriter.config ? prepared : await this.#encode(batch);
    // To leave out a row that `prepare` did not report would lose it.
    for (const [row, { message }] of refused)
      if (!prepared?.refused.has(row)) throw new ScorelineError('SINK_FAILED', message);
    return recordBatches;
  }

  async #encode(batch: Batch): Promise<Prepared> {
    if (!this.#encoder) throw new Error('The sink is not open');
    const topicWriter = this.#topicWriter;
    const { source, sourceRows: rows } = batch;
    const values = await this.#encoder.encode(batch.output);
    const keys = rows ? keysOf(source, rows) : batch.keys;
    const writer = new RecordWriter({ values, keys, headers: headersOf(batch) });
    const targets = rows
      ? partitionsBySource(topicWriter, { source, rows, keys }, this.#spec.partitionBy)
      : partitionsByKey(batch.length, keys, topicWriter.partitionCount, () => 0);

    const { config, topic } = topicWriter;
    const refused = new Map(values.failures);
    for (let row = 0; row < batch.length; row++) {
      const size = writer.sizeAlone(row);
      if (size > config.maxMessageBytes && !refused.has(row)) {
        const message = `The result takes ${size} bytes, and the max.message.bytes of ${topic} is ${config.maxMessageBytes}`;
        refused.set(row, { code: 'RECORD_TOO_LARGE', message });
      } else if (config.needsKeys && (!keys || keys.starts[row] < 0) && !refused.has(row)) {
        refused.set(row, { code: 'NULL_VALUE', message: `The record has no key, which the compacted ${topic} needs` });
      }
    }
    for (const row of refused.keys()) targets[row] = -1;
    return { refused, config, recordBatches: await topicWriter.toRecordBatches(writer, targets) };
  }
}

/** A result keeps its input's headers. A flat row has no fields for its id and model, so it gets them as headers. */
function headersOf({ source, sourceRows, output, length }: Batch): ByteSlices | undefined {
  if (!sourceRows) return undefined;
  const inherited = source instanceof KafkaBatch ? inheritedHeaders(source.records.headers) : undefined;
  if (output.shape === 'prediction') return inherited && pickSlices(inherited, sourceRows);

  const { ids, models } = output;
  const prefixes = ids.prefixes.map((prefix) => Buffer.from(prefix));
  const stamps = models?.versions.map(({ name, version }) =>
    Buffer.concat([encodeHeader('scoreline-model', name), encodeHeader('scoreline-version', String(version))]),
  );
  const headers = new HeaderWriter(length);
  for (let row = 0; row < length; row++) {
    headers.beginRow(stamps ? 3 : 1, inherited, sourceRows[row]);
    headers.appendNumbered(ID_HEADER, prefixes[ids.prefixOf[row]], ids.numbers[row]);
    if (models && stamps) headers.append(stamps[models.versionOf[row]]);
  }
  return headers.finish();
}

export const kafkaSink = defineSink({
  summary: "Writes each result to a topic, with its input's key and headers.",
  schema,
  example: { type: 'kafka', topic: 'scores', compression: 'lz4' },
  idempotent: false,
  transactions: KAFKA,
  access: ({ schemaFile }) => ({ files: [schemaFile] }),
  locations: ({ topic }) => [{ kind: 'topic', name: topic }],
  create: (spec, context): Sink => new KafkaSink(spec, context),
});
