import { Notifier, pause, ScorelineError } from '../../core/index.ts';
import { createDecoder, type RecordDecoder } from '../../formats/index.ts';
import {
  Cluster,
  type Consumer,
  type ConsumerOptions,
  childController,
  dataLossError,
  ensureTopic,
  GroupConsumer,
  KAFKA_LIMITS,
  listOffsets,
  offsetsByPartition,
  type PartitionBatch,
  type Position,
  recreatedMessage,
  StandaloneConsumer,
  watchForRecreation,
} from '../../kafka/index.ts';
import { durationMs } from '../../spec/index.ts';
import type { CommitOutcome, OpenOptions, ReadOptions, Source, SourceBatch } from '../contract.ts';
import { KafkaBatch } from './batch.ts';
import { BatchCap } from './batch-cap.ts';
import type { KafkaContext } from './context.ts';
import type { KafkaSourceSpec } from './spec.ts';
import { fromStored, toStored } from './stored-positions.ts';
import { UnusedTopics } from './unused-topics.ts';

export interface KafkaSourceOptions {
  /** The stream's name, which is the group's unless the spec gives one. */
  readonly name: string;
  /** Commit offsets in a transaction, which the sinks that were given this source share. */
  readonly exactlyOnce: boolean;
}

/** Something that wrote to a transaction, and wants to hear why it failed. */
export interface Contributor {
  onCommitFault(fault: unknown): Promise<void>;
}

const DEFAULT_SESSION_TIMEOUT = '10s';
/** How long a rebalance waits for the batch in hand. A slower one is given up, and read again by the next owner. */
const SETTLE_MS = 5000;

export class KafkaSource implements Source {
  readonly topics: readonly string[];
  readonly exactlyOnce: boolean;
  /** Shared with the sinks, and closed with the source. */
  readonly cluster: Cluster;
  readonly #spec: KafkaSourceSpec;
  readonly #context: KafkaContext;
  readonly #groupId: string;
  readonly #changed = new Notifier();
  readonly #unused: UnusedTopics;
  #opened: { consumer: Consumer; decoder: RecordDecoder; once: boolean; cap?: BatchCap } | undefined;
  #topicsReady: Promise<unknown> | undefined;
  #failure: { error: unknown } | undefined;
  /** The commit under way, with what the sinks have added to it. */
  #commit: { recordBatches: PartitionBatch[]; contributors: Contributor[]; done: AbortController } | undefined;

  constructor(spec: KafkaSourceSpec, context: KafkaContext, { name, exactlyOnce }: KafkaSourceOptions) {
    this.topics = [...new Set(spec.topics ?? (spec.topic === undefined ? [] : [spec.topic]))];
    this.exactlyOnce = exactlyOnce;
    this.cluster = new Cluster(context);
    this.#unused = new UnusedTopics(this.cluster, this.topics);
    this.#spec = spec;
    this.#context = context;
    this.#groupId = spec.groupId ?? name;
  }

  /** Creates the input topics if they are missing. Sinks call this too, since they shape their topics on these. */
  async ensureTopics(): Promise<void> {
    const ensure = async (topic: string): Promise<void> => {
      if (await ensureTopic(this.cluster, topic, 'Read')) await this.#unused.created(topic);
    };
    this.#topicsReady ??= Promise.all(this.topics.map(ensure));
    await this.#topicsReady;
  }

  async open({ once, resumeFrom }: OpenOptions): Promise<void> {
    if (resumeFrom && this.exactlyOnce)
      throw new ScorelineError('BAD_USAGE', 'A stream that stores its own positions cannot commit them to Kafka too.');
    const { cluster, topics } = this;
    const { startingOffsets, failOnDataLoss, sessionTimeout = DEFAULT_SESSION_TIMEOUT } = this.#spec;
    const decoder = await createDecoder(this.#spec, this.#context);
    await this.ensureTopics();
    const listEnds = async (): Promise<Position[]> => {
      // A deposed leader would give an end that has passed.
      await cluster.refreshFromMajority();
      return listOffsets(cluster, cluster.partitionsOf(topics), 'stable');
    };
    const ends = once || startingOffsets === 'latest' ? await cluster.retry(listEnds) : [];
    const watching = this.#unused.watch();
    // A run that ends must warn before it does. Any other need not wait.
    if (once) await watching;
    const onError = (error: unknown): void => {
      this.#failure ??= { error };
      this.#changed.notify();
    };
    const options: ConsumerOptions = {
      cluster,
      topics,
      failOnDataLoss,
      stopAt: once ? offsetsByPartition(ends) : undefined,
      latestOffsets: startingOffsets === 'latest' ? ends : undefined,
      onAssigned: () => {},
      onRevoked: () => {},
      onChange: () => this.#changed.notify(),
      onRecreated: (topic) => {
        if (failOnDataLoss) onError(dataLossError(recreatedMessage(topic)));
        else cluster.logger.warn({ topic }, recreatedMessage(topic));
      },
      onError,
    };

    watchForRecreation(cluster, topics, options.onRecreated);
    if (resumeFrom) {
      const consumer = new StandaloneConsumer(options);
      await consumer.open(fromStored(resumeFrom));
      this.#opened = { consumer, decoder, once };
      return;
    }
    const consumer = new GroupConsumer({
      ...options,
      groupId: this.#groupId,
      sessionTimeoutMs: durationMs(sessionTimeout),
      exactlyOnce: this.exactlyOnce,
      awaitCommitInFlight: async () => this.#commit && pause(SETTLE_MS, this.#commit.done.signal),
      onCommitFault: async (fault) => {
        for (const contributor of this.#commit?.contributors ?? []) await contributor.onCommitFault(fault);
      },
    });
    this.#opened = {
      consumer,
      decoder,
      once,
      cap: new BatchCap(durationMs(sessionTimeout), this.exactlyOnce, cluster.closed),
    };
  }

  async next({ maxRecords, signal }: ReadOptions): Promise<SourceBatch | undefined> {
    if (!this.#opened) throw new Error('The source is not open');
    const { consumer, decoder, once, cap } = this.#opened;
    for (; !signal.aborted && !this.cluster.closed.aborted; await this.#changed.wait(signal)) {
      // A batch that is read only after the quota's wait does not hold up a stop.
      const throttledMs = this.cluster.connections.throttledMs('produce');
      if (throttledMs > 0) await pause(throttledMs, signal);
      if (signal.aborted) break;
      if (this.#failure) throw this.#failure.error;
      const { session } = consumer;
      if (!session?.active) continue;
      if (!session.fetcher.empty) {
        const records = Math.min(maxRecords, cap?.records ?? maxRecords);
        const runs = session.fetcher.take({ records, bytes: cap?.bytes ?? KAFKA_LIMITS.microBatch.max });
        const batch = new KafkaBatch(runs, decoder, session);
        cap?.took(batch.length);
        const positions =
          consumer instanceof StandaloneConsumer ? toStored(consumer.positionsAfter(batch.endPositions)) : undefined;
        if (positions) batch.positions = () => positions;
        return batch;
      }
      if (once && session.fetcher.drained) break;
    }
    return undefined;
  }

  async commit(batch: SourceBatch, write: () => Promise<void>): Promise<CommitOutcome> {
    if (!(batch instanceof KafkaBatch) || !this.#opened) throw new Error('The batch is not from this source');
    const { session, endPositions } = batch;
    if (!session.active) return 'rewound';
    if (batch.number !== session.batchesCommitted) throw new Error('Batches must be committed in the order read');

    const commit = { recordBatches: [], contributors: [], done: childController(this.cluster.closed) };
    this.#commit = commit;
    try {
      await write();
      // A session is replaced only after it has ended, so a live one is the consumer's current session.
      if (session.ended.aborted || !(await this.#opened.consumer.commit(endPositions, commit.recordBatches)))
        return 'rewound';
      this.#opened.cap?.wrote(batch.bytes, this.cluster.connections.throttledMs('produce'));
      session.advance(endPositions);
      session.batchesCommitted++;
      return 'committed';
    } finally {
      this.#commit = undefined;
      commit.done.abort();
    }
  }

  /** Adds record batches to the transaction of the batch that is being committed. Nothing is sent until `write` ends. */
  stage(recordBatches: readonly PartitionBatch[], contributor: Contributor): void {
    if (!this.#commit) throw new Error("A transactional sink can be written to only inside its source's commit");
    this.#commit.recordBatches = this.#commit.recordBatches.concat(recordBatches);
    this.#commit.contributors.push(contributor);
  }

  lag(): ReadonlyMap<string, number> {
    const session = this.#opened?.consumer.session;
    if (!session) return new Map();
    const { committed, fetcher } = session;
    return new Map([...committed].map(([origin, at]) => [origin, Math.max(0, fetcher.stableOffset(origin) - at)]));
  }

  notices(): string[] {
    return [this.#unused.notices, this.cluster.connections.throttling.notice ?? []].flat();
  }

  /** How many times the source has joined its group, the first included. */
  get rebalances(): number {
    return this.#opened?.consumer.rebalances ?? 0;
  }

  /** The total time for which Kafka's quotas have held the stream back. */
  get throttledMs(): number {
    return this.cluster.connections.throttling.totalMs;
  }

  async close(): Promise<void> {
    try {
      await this.#opened?.consumer.close();
    } finally {
      this.cluster.close();
      this.#changed.notify();
    }
  }
}
