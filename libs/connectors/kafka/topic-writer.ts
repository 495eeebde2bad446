import { messageOf, ScorelineError } from '../../core/index.ts';
import {
  BatchRefused,
  Cluster,
  CODES,
  type Codec,
  type Compression,
  codecNamed,
  DEFAULT_TOPIC_CONFIG,
  describeTopicConfig,
  ensureTopic,
  isFault,
  type NewTopicOptions,
  type PartitionBatch,
  Producer,
  type RecordWriter,
  type TopicConfig,
} from '../../kafka/index.ts';
import type { SinkContext } from '../connector.ts';
import type { OfSystem } from '../contract.ts';
import { type ClientOptions, clientOptionsOf, isKafkaConnection, KAFKA, type SourceConnection } from './connection.ts';

export interface Destination {
  readonly topic: string;
  readonly compression?: Compression;
}

/** One sink's part of a transaction. */
export interface StagedRecords extends OfSystem {
  readonly recordBatches: readonly PartitionBatch[];
  /** Tells the sink why the transaction failed, before the source rewinds. */
  onFailure(fault: unknown): Promise<void>;
}

export function isStagedRecords(staged: OfSystem): staged is StagedRecords {
  return staged.system === KAFKA;
}

/** Even where a topic allows more, since consumers by default fetch a megabyte from a partition at a time. */
const MAX_BATCH_BYTES = 2 ** 20;
/** After this timeout the error is thrown to the caller. */
const SEND_TIMEOUT_MS = 15_000;

/** Makes record batches for one topic, and either sends them or stages them for a transaction. */
export class TopicWriter {
  readonly topic: string;
  readonly cluster: Cluster;
  /** Set if the stream reads from Kafka too. */
  readonly source: SourceConnection | undefined;
  readonly #compression: Compression;
  #config = DEFAULT_TOPIC_CONFIG;
  #producer: Producer | undefined;

  constructor({ topic, compression = 'none' }: Destination, client: ClientOptions, source?: SourceConnection) {
    if (source?.topics.includes(topic))
      throw new ScorelineError(
        'BAD_SPEC',
        `The stream would read its own output from ${topic}. Write to another topic.`,
      );
    this.topic = topic;
    this.cluster = source?.cluster ?? new Cluster(client);
    this.#compression = compression;
    this.source = source;
  }

  static forSink(destination: Destination, context: SinkContext): TopicWriter {
    const { sourceConnection: source } = context;
    return new TopicWriter(destination, clientOptionsOf(context), isKafkaConnection(source) ? source : undefined);
  }

  get config(): TopicConfig {
    return this.#config;
  }

  get partitionCount(): number {
    return this.cluster.partitionCount(this.topic);
  }

  /** A missing topic is created with as many partitions as the input, so that records keep their partition. */
  async open(newTopic: NewTopicOptions = {}): Promise<void> {
    await this.source?.ensureTopics();
    const counts = this.source?.topics.map((topic) => this.cluster.partitionCount(topic));
    await ensureTopic(this.cluster, this.topic, 'Write', { partitions: counts && Math.max(...counts), ...newTopic });
    this.#config = (await describeTopicConfig(this.cluster, this.topic)) ?? DEFAULT_TOPIC_CONFIG;
  }

  /** Record batches for the rows. `targets` gives each row's partition, or -1 to leave it out. */
  async toRecordBatches(writer: RecordWriter, targets: Int32Array): Promise<PartitionBatch[]> {
    const codec: Codec = await codecNamed(this.#compression);
    const maxBytes = Math.min(this.#config.maxBatchBytes ?? MAX_BATCH_BYTES, this.#config.maxMessageBytes);
    return rowsByPartition(targets, this.partitionCount).flatMap((rows, partition) =>
      writer.batches(rows, maxBytes, codec).map((batch) => ({ topic: this.topic, partition, batch })),
    );
  }

  stage(recordBatches: readonly PartitionBatch[]): StagedRecords {
    return { system: KAFKA, recordBatches, onFailure: (fault) => this.#learnFrom(fault) };
  }

  /** Sends at once, outside any transaction. */
  async send(recordBatches: readonly PartitionBatch[]): Promise<void> {
    const retryOptions = { timeoutMs: SEND_TIMEOUT_MS };
    try {
      this.#producer ??= await this.cluster.retry(() => Producer.idempotent(this.cluster), retryOptions);
      await this.#producer.send(recordBatches, retryOptions);
    } catch (error) {
      this.#producer = undefined;
      await this.#learnFrom(error);
      if (!isFault(error)) throw error;
      throw new ScorelineError('KAFKA_UNAVAILABLE', `Writing to ${this.topic} failed: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  /** After a refused batch, reads the topic's config again. If this user may not, the refusal itself narrows the limits. */
  async #learnFrom(fault: unknown): Promise<void> {
    if (!(fault instanceof BatchRefused) || fault.topic !== this.topic) return;
    const config = { ...this.#config, ...(await describeTopicConfig(this.cluster, this.topic)) };
    if (fault.code === CODES.INVALID_RECORD) this.#config = { ...config, needsKeys: true };
    else if (config.maxMessageBytes < fault.bytes) this.#config = config;
    // Only a record that was refused on its own is known to be too large.
    else if (fault.records === 1) this.#config = { ...config, maxMessageBytes: fault.bytes - 1 };
    else this.#config = { ...config, maxBatchBytes: fault.bytes >> 1 };
  }

  close(): void {
    if (!this.source) this.cluster.close();
  }
}

/** A counting sort, which keeps each partition's rows in order. */
function rowsByPartition(targets: Int32Array, partitions: number): Int32Array[] {
  const next = new Int32Array(partitions + 1);
  for (let row = 0; row < targets.length; row++) if (targets[row] >= 0) next[targets[row] + 1]++;
  for (let partition = 0; partition < partitions; partition++) next[partition + 1] += next[partition];
  const sorted = new Int32Array(next[partitions]);
  const groups = Array.from({ length: partitions }, (_, at) => sorted.subarray(next[at], next[at + 1]));
  for (let row = 0; row < targets.length; row++) if (targets[row] >= 0) sorted[next[targets[row]]++] = row;
  return groups;
}
