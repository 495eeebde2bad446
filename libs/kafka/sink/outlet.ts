import { messageOf, ScorelineError } from '../../core/index.ts';
import { Cluster } from '../client/cluster.ts';
import { DEFAULT_RULES, ensureTopic, readRules, type TopicPlan, type TopicRules } from '../client/topics.ts';
import { CODES, isFault } from '../errors.ts';
import { type Codec, codecNamed } from '../repairs/compression.ts';
import { BatchRefused, Producer } from '../repairs/producer.ts';
import type { Parcel } from '../repairs/requests/produce.ts';
import type { RecordWriter } from '../repairs/write-records.ts';
import type { KafkaContext } from '../settings.ts';
import type { Contributor, KafkaSource } from '../source/source.ts';
import type { Compression } from '../spec.ts';

export interface Destination {
  readonly topic: string;
  readonly compression?: Compression;
}

/** Even where a topic allows more, since consumers by default fetch a megabyte from a partition at a time. */
const MAX_BATCH_BYTES = 2 ** 20;
/** After this timeout the error is thrown to the caller. */
const SEND_PATIENCE_MS = 15_000;

/** The way out to one topic: into the source's transaction if there is one, or else straight to the brokers. */
export class Outlet implements Contributor {
  readonly topic: string;
  readonly cluster: Cluster;
  readonly transactional: boolean;
  readonly #compression: Compression;
  readonly #source: KafkaSource | undefined;
  #rules = DEFAULT_RULES;
  #producer: Producer | undefined;

  constructor({ topic, compression = 'none' }: Destination, context: KafkaContext, source?: KafkaSource) {
    if (source?.topics.includes(topic))
      throw new ScorelineError(
        'BAD_SPEC',
        `The stream would read its own output from ${topic}. Write to another topic.`,
      );
    this.topic = topic;
    this.cluster = source?.cluster ?? new Cluster(context);
    this.transactional = source?.exactlyOnce ?? false;
    this.#compression = compression;
    this.#source = source;
  }

  get rules(): TopicRules {
    return this.#rules;
  }

  get partitionCount(): number {
    return this.cluster.partitionCount(this.topic);
  }

  /** A missing topic is created with as many partitions as the input, so that records keep their partition. */
  async open(plan: TopicPlan = {}): Promise<void> {
    await this.#source?.ensureTopics();
    const counts = this.#source?.topics.map((topic) => this.cluster.partitionCount(topic));
    await ensureTopic(this.cluster, this.topic, 'Write', { partitions: counts && Math.max(...counts), ...plan });
    this.#rules = (await readRules(this.cluster, this.topic)) ?? DEFAULT_RULES;
  }

  /** Record batches for the rows. `targets` gives each row's partition, or -1 to leave it out. */
  async pack(writer: RecordWriter, targets: Int32Array): Promise<Parcel[]> {
    const codec: Codec = await codecNamed(this.#compression);
    const maxBytes = Math.min(this.#rules.maxBatchBytes ?? MAX_BATCH_BYTES, this.#rules.maxMessageBytes);
    return rowsByPartition(targets, this.partitionCount).flatMap((rows, partition) =>
      writer.batches(rows, maxBytes, codec).map((batch) => ({ topic: this.topic, partition, batch })),
    );
  }

  async deliver(parcels: readonly Parcel[]): Promise<void> {
    if (this.transactional) return this.#source?.stage(parcels, this);
    const patience = { patienceMs: SEND_PATIENCE_MS };
    try {
      this.#producer ??= await this.cluster.persist(() => Producer.withoutTransactions(this.cluster), patience);
      await this.#producer.send(parcels, patience);
    } catch (error) {
      this.#producer = undefined;
      await this.onCommitFault(error);
      if (!isFault(error)) throw error;
      throw new ScorelineError('KAFKA_UNAVAILABLE', `Writing to ${this.topic} failed: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  /** The topic's settings have changed, or this user may not read them. In that case each refusal teaches a little. */
  async onCommitFault(fault: unknown): Promise<void> {
    if (!(fault instanceof BatchRefused) || fault.topic !== this.topic) return;
    const rules = { ...this.#rules, ...(await readRules(this.cluster, this.topic)) };
    if (fault.code === CODES.invalidRecord) this.#rules = { ...rules, needsKeys: true };
    else if (rules.maxMessageBytes < fault.bytes) this.#rules = rules;
    // Only a record that was refused on its own is known to be too large.
    else if (fault.records === 1) this.#rules = { ...rules, maxMessageBytes: fault.bytes - 1 };
    else this.#rules = { ...rules, maxBatchBytes: fault.bytes >> 1 };
  }

  close(): void {
    if (!this.#source) this.cluster.close();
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
