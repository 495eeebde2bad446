import { type Failure, ScorelineError } from '../../core/index.ts';
import { createEncoder, type RecordEncoder } from '../../formats/index.ts';
import type { ByteSlices } from '../../frame/index.ts';
import { encodeHeader, HeaderWriter, type PartitionBatch, RecordWriter, type TopicConfig } from '../../kafka/index.ts';
import type { Batch, Sink } from '../contract.ts';
import { KafkaBatch } from './batch.ts';
import type { KafkaContext } from './context.ts';
import { keysOf, partitionsByKey, partitionsBySource, pickSlices } from './partitioner.ts';
import type { KafkaSource } from './source.ts';
import type { KafkaSinkSpec } from './spec.ts';
import { TopicWriter } from './topic-writer.ts';

interface Prepared {
  readonly refused: ReadonlyMap<number, Failure>;
  /** The topic config that `recordBatches` were cut to. */
  readonly config: TopicConfig;
  readonly recordBatches: readonly PartitionBatch[];
}

const ID_HEADER = Buffer.from('scoreline-id');

/** Writes results to a topic. Given a Kafka source it shares its connections, and its transaction if it has one. */
export class KafkaSink implements Sink {
  readonly transactional: boolean;
  readonly #spec: KafkaSinkSpec;
  readonly #context: KafkaContext;
  readonly #topicWriter: TopicWriter;
  readonly #prepared = new WeakMap<Batch, Prepared>();
  #encoder: RecordEncoder | undefined;

  constructor(spec: KafkaSinkSpec, context: KafkaContext, source?: KafkaSource) {
    this.#spec = spec;
    this.#context = context;
    this.#topicWriter = new TopicWriter(spec, context, source);
    this.transactional = this.#topicWriter.transactional;
  }

  async open(): Promise<void> {
    this.#encoder = await createEncoder(this.#spec, { ...this.#context, topic: this.#spec.topic });
    await this.#topicWriter.open();
  }

  async prepare(batch: Batch): Promise<ReadonlyMap<number, Failure> | undefined> {
    const prepared = await this.#encode(batch);
    this.#prepared.set(batch, prepared);
    return prepared.refused.size > 0 ? prepared.refused : undefined;
  }

  async addBatch(_batchId: number, batch: Batch): Promise<void> {
    const told = this.#prepared.get(batch);
    const { refused, recordBatches } = told?.config === this.#topicWriter.config ? told : await this.#encode(batch);
    // To leave out a row that `prepare` did not report would lose it. The retry is prepared again.
    for (const [row, { message }] of refused)
      if (!told?.refused.has(row)) throw new ScorelineError('SINK_FAILED', message);
    await this.#topicWriter.send(recordBatches);
    // A weak map's values outlive their keys by a collection, and these are megabytes.
    this.#prepared.delete(batch);
  }

  close(): void {
    this.#topicWriter.close();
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
  const inherited = source instanceof KafkaBatch ? source.records.headers : undefined;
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
