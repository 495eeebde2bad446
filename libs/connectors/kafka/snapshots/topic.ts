import { createHash } from 'node:crypto';
import { hasCode, ScorelineError, within } from '../../../core/index.ts';
import { slicesOf } from '../../../frame/index.ts';
import {
  BatchRefused,
  Cluster,
  childController,
  codecNamed,
  ensureTopic,
  hasTopic,
  isFault,
  isTopicGone,
  listOffsets,
  Producer,
  RecordWriter,
  readRange,
} from '../../../kafka/index.ts';
import type { ClientOptions } from '../connection.ts';

export interface TopicRecord {
  readonly key: string;
  /** Null is a tombstone. */
  readonly value: Buffer | null;
}

const SUFFIX = '.history';
const MAX_NAME = 249;
const HASH_DIGITS = 16;

const COMPACTED = { 'cleanup.policy': 'compact' };
/** Kafka never compacts the newest segment, and by default keeps that open for a gigabyte or a week. */
const SOON_COMPACTED = {
  ...COMPACTED,
  'segment.bytes': String(64 * 2 ** 20),
  'segment.ms': String(10 * 60_000),
  'min.cleanable.dirty.ratio': '0.2',
  'min.compaction.lag.ms': '0',
  'delete.retention.ms': String(60 * 60_000),
};

/** Kafka's default max.message.bytes is just above this, and a fetch takes this much of a partition. */
export const MAX_BATCH_BYTES = 2 ** 20;
const MIN_BATCH_BYTES = 512;
/** Long, since a snapshot may hold history that the input has lost. But it ends before the stream would count as stalled. */
const TIMEOUT_MS = 120_000;
/** Work that has made no progress for this long may be waiting for a topic that was deleted. */
const SUSPECT_AFTER_MS = 1000;

/** `<group>.history`. A group's id may hold any text, so one that makes no legal name is told apart by a hash. */
export function historyTopicOf(groupId: string): string {
  const legal = groupId.replace(/[^\w.-]/g, '-');
  if (legal === groupId && legal.length + SUFFIX.length <= MAX_NAME) return legal + SUFFIX;
  const ending = `-${createHash('sha256').update(groupId).digest('hex').slice(0, HASH_DIGITS)}${SUFFIX}`;
  return legal.slice(0, MAX_NAME - ending.length) + ending;
}

/** One topic, from when it is found until it is deleted, on connections of its own. Calls to `send` must not overlap. */
export class HistoryTopic {
  readonly name: string;
  readonly #cluster: Cluster;
  readonly #id: string | undefined;
  readonly #closing: AbortController;
  #producer: Producer | undefined;
  #batchBytes = MAX_BATCH_BYTES;

  private constructor(name: string, cluster: Cluster, closing: AbortController) {
    this.name = name;
    this.#cluster = cluster;
    this.#id = cluster.topology.idOf(name);
    this.#closing = closing;
  }

  /** Undefined if the topic does not exist, and is not to be created. */
  static async open(
    name: string,
    client: ClientOptions,
    { create, closed }: { create: boolean; closed: AbortSignal },
  ): Promise<HistoryTopic | undefined> {
    const [cluster, closing] = [new Cluster(client), childController(closed)];
    closing.signal.addEventListener('abort', () => cluster.close());
    let topic: HistoryTopic | undefined;
    try {
      closed.throwIfAborted();
      if (create) await createCompacted(cluster, name);
      // A cluster's first contact would not wait out an outage.
      else await cluster.retry(() => cluster.watch([name]), { timeoutMs: TIMEOUT_MS });
      if (create || (await hasTopic(cluster, name))) topic = new HistoryTopic(name, cluster, closing);
      return topic;
    } finally {
      if (!topic) closing.abort();
    }
  }

  get partitions(): number {
    return this.#cluster.partitionCount(this.name);
  }

  /** The most that a record batch may take. It falls when the topic refuses one. */
  get batchBytes(): number {
    return this.#batchBytes;
  }

  /** Once the topic has been deleted, this is false for good, and all the work on it fails. */
  async stillExists(): Promise<boolean> {
    if (!this.#closing.signal.aborted && (await isTopicGone(this.#cluster, this.name, this.#id))) this.close();
    return !this.#closing.signal.aborted;
  }

  close(): void {
    this.#closing.abort();
  }

  async endOf(partition: number): Promise<number> {
    const list = () => listOffsets(this.#cluster, [{ topic: this.name, partition }], 'end');
    const [{ offset }] = await this.#watch(this.#cluster.retry(list, { timeoutMs: TIMEOUT_MS }));
    return offset;
  }

  /** The records from `start` up to `end`, a fetch at a time. Those that retention has removed are left out. */
  async *read(partition: number, start: number, end: number): AsyncGenerator<TopicRecord[]> {
    const fetches = readRange(this.#cluster, { topic: this.name, partition, offset: start }, end, TIMEOUT_MS);
    for (let next = await this.#watch(fetches.next()); !next.done; next = await this.#watch(fetches.next())) {
      const { length, keys, values } = next.value;
      yield Array.from({ length }, (_, row) => ({
        key: keys.starts[row] < 0 ? '' : keys.bytes.toString('utf8', keys.starts[row], keys.ends[row]),
        value: values.starts[row] < 0 ? null : values.bytes.subarray(values.starts[row], values.ends[row]),
      }));
    }
  }

  /** Writes small records, which cannot be cut. */
  async send(partition: number, records: readonly TopicRecord[]): Promise<void> {
    const largest = records.reduce((most, { value }) => Math.max(most, value?.length ?? 0), 0);
    while (!(await this.trySend(partition, records))) if (largest > this.#batchBytes) throw this.#tooSmall(largest);
  }

  /** False means that the topic refused a batch for its size, and that `batchBytes` has fallen. */
  async trySend(partition: number, records: readonly TopicRecord[]): Promise<boolean> {
    const keys = slicesOf(records.map(({ key }) => key));
    const writer = new RecordWriter({ keys, values: slicesOf(records.map(({ value }) => value)) });
    // On doubles, lz4 saves a third of the bytes for four times the CPU, which is taken from scoring.
    const batches = writer.batches(Int32Array.from(records.keys()), this.#batchBytes, await codecNamed('none'));
    const options = { timeoutMs: TIMEOUT_MS };
    try {
      this.#producer ??= await this.#watch(this.#cluster.retry(() => Producer.idempotent(this.#cluster), options));
      const addressed = batches.map((batch) => ({ topic: this.name, partition, batch }));
      await this.#watch(this.#producer.send(addressed, options));
      return true;
    } catch (error) {
      this.#producer = undefined;
      if (!(error instanceof BatchRefused)) throw error;
      if (this.#batchBytes <= MIN_BATCH_BYTES) throw this.#tooSmall(error.bytes);
      this.#batchBytes >>= 1;
      return false;
    }
  }

  deletedError(): ScorelineError {
    return new ScorelineError('DATA_LOSS', `The topic ${this.name} was deleted. The next snapshot makes it again.`);
  }

  #tooSmall(bytes: number): ScorelineError {
    const advice = `Raise the max.message.bytes of ${this.name}.`;
    return new ScorelineError('RECORD_TOO_LARGE', `A snapshot needs a record of ${bytes} bytes. ${advice}`);
  }

  /** The client would take a deleted topic for an outage, and wait it out. */
  async #watch<T>(work: Promise<T>): Promise<T> {
    while (!(await within(SUSPECT_AFTER_MS, work))) if (!(await this.stillExists())) break;
    return work.catch((error: unknown) => {
      if (this.#closing.signal.aborted) throw this.deletedError();
      if (!isFault(error) || error instanceof BatchRefused) throw error;
      throw new ScorelineError('KAFKA_UNAVAILABLE', `Using ${this.name} failed: ${error.message}`, { cause: error });
    });
  }
}

async function createCompacted(cluster: Cluster, name: string): Promise<void> {
  const create = (config: Record<string, string>) => ensureTopic(cluster, name, 'Write', { partitions: 2, config });
  await create(SOON_COMPACTED).catch((error: unknown) => {
    // A hosted cluster may have a policy against the other settings.
    if (!hasCode(error, 'SERVER_REFUSED')) throw error;
    return create(COMPACTED);
  });
}
