import { z } from 'zod';
import { Notifier, pause, ScorelineError } from '../../core/index.ts';
import { createDecoder, decoderKeys } from '../../formats/index.ts';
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
  type Position,
  partitionName,
  recreatedMessage,
  StandaloneConsumer,
  watchForRecreation,
} from '../../kafka/index.ts';
import { duration, durationMs } from '../../spec/index.ts';
import { defineSource, type SourceContext } from '../connector.ts';
import type { Commit, OpenOptions, ReadOptions, Source, SourceBatch, SourceCounters } from '../contract.ts';
import { BatchCap } from './batch-cap.ts';
import { clientOptionsOf, KAFKA, type SourceConnection } from './connection.ts';
import { EmptyTopics } from './empty-topics.ts';
import { KafkaLog } from './log.ts';
import { OwnerWatch } from './owner-watch.ts';
import { SessionBatch, SessionReader } from './session-reader.ts';
import { topicName } from './spec.ts';
import { fromStored, toStored } from './stored-positions.ts';
import { isStagedRecords, type StagedRecords } from './topic-writer.ts';

const schema = z
  .strictObject({
    type: z.literal('kafka'),
    topic: topicName.optional().describe('The topic to read.'),
    topics: z.array(topicName).min(1).optional().describe('Several topics to read, in place of `topic`.'),
    ...decoderKeys,
    groupId: z
      .string()
      .min(1)
      .max(249)
      .optional()
      .describe("The consumer group, and the prefix of the transactional ids. The stream's name by default."),
    keyedBy: z
      .string()
      .min(1)
      .optional()
      .describe(
        "The column that the topic's key holds. If every window is partitioned by it, scorers can share the topic.",
      ),
    startingOffsets: z
      .enum(['earliest', 'latest'])
      .default('earliest')
      .describe('Where a new stream starts. A partition that is added later is always read from its start.'),
    failOnDataLoss: z
      .boolean()
      .default(true)
      .describe('Stop if records were removed before they were read. With false, warn and go on from the oldest.'),
    sessionTimeout: duration
      .optional()
      .describe("How long a silent scorer keeps its partitions. 10s by default; the broker's minimum is usually 6s."),
  })
  .refine(({ topic, topics }) => (topic === undefined) !== (topics === undefined), {
    error: 'needs either topic or topics, and not both',
  });

type Spec = z.output<typeof schema>;

const topicsOf = ({ topic, topics }: Spec): string[] => [...new Set(topics ?? (topic === undefined ? [] : [topic]))];

const DEFAULT_SESSION_TIMEOUT = '10s';
/** How long a rebalance waits for the commit in progress. After that, the next owner reads the batch again. */
const COMMIT_GRACE_MS = 5000;

class KafkaSource implements Source {
  readonly connection: SourceConnection;
  readonly log: KafkaLog;
  readonly #cluster: Cluster;
  readonly #exactlyOnce: boolean;
  readonly #spec: Spec;
  readonly #context: SourceContext;
  readonly #changed = new Notifier();
  readonly #emptyTopics: EmptyTopics;
  #opened: { consumer: Consumer; once: boolean; cap?: BatchCap; ownerWatch?: OwnerWatch } | undefined;
  #topicsReady: Promise<unknown> | undefined;
  #failure: { error: unknown } | undefined;
  /** Aborted when the commit in progress has ended. */
  #committing: AbortSignal | undefined;
  /** What the sinks added to the transaction in progress. */
  #staged: readonly StagedRecords[] = [];

  constructor(spec: Spec, context: SourceContext) {
    const [cluster, topics] = [new Cluster(clientOptionsOf(context)), topicsOf(spec)];
    this.connection = { system: KAFKA, cluster, topics, ensureTopics: () => this.#ensureTopics() };
    this.log = new KafkaLog(topics, spec.groupId ?? context.name, clientOptionsOf(context), cluster.closed);
    this.#cluster = cluster;
    this.#exactlyOnce = context.exactlyOnce ?? false;
    this.#emptyTopics = new EmptyTopics(cluster, topics);
    this.#spec = spec;
    this.#context = context;
  }

  async open({ once, resumeFrom, listener }: OpenOptions): Promise<void> {
    if (resumeFrom && this.#exactlyOnce)
      throw new ScorelineError('BAD_USAGE', 'A stream that stores its own positions cannot commit them to Kafka too.');
    const { cluster, topics } = this.connection;
    const { startingOffsets, failOnDataLoss, sessionTimeout = DEFAULT_SESSION_TIMEOUT } = this.#spec;
    const { name, baseDir, env, layout } = this.#context;
    const topic = topics.length === 1 ? topics[0] : undefined;
    const decoder = await createDecoder(this.#spec, { baseDir, env, topic, columns: layout?.columns });
    this.log.decoder = decoder;
    await this.#ensureTopics();
    const listEnds = async (): Promise<Position[]> => {
      // A deposed leader would give a stale end offset.
      await cluster.refreshFromMajority();
      return listOffsets(cluster, cluster.partitionsOf(topics), 'stable');
    };
    const ends = once || startingOffsets === 'latest' ? await cluster.retry(listEnds) : [];
    const watching = this.#emptyTopics.watch();
    // A `once` run must give its warning before it ends. Other runs need not wait.
    if (once) await watching;
    const onError = (error: unknown): void => {
      this.#failure ??= { error };
      this.#changed.notify();
    };
    let consumer: Consumer;
    const options: ConsumerOptions = {
      cluster,
      topics,
      failOnDataLoss,
      stopAt: once ? offsetsByPartition(ends) : undefined,
      latestOffsets: startingOffsets === 'latest' ? ends : undefined,
      onAssigned: (positions) => {
        const { session } = consumer;
        if (session === this.log.reader?.session) this.log.reader?.addPartitions(positions);
        else if (session) this.log.start(new SessionReader(session, positions, decoder, options));
        listener?.onAssigned(offsetsByPartition(positions));
      },
      onRevoked: (partitions) => listener?.onRevoked(partitions.map(partitionName)),
      onChange: () => this.#changed.notify(),
      onRecreated: (topic) => {
        if (failOnDataLoss) onError(dataLossError(recreatedMessage(topic)));
        else cluster.logger.warn({ topic }, recreatedMessage(topic));
      },
      onError,
    };

    watchForRecreation(cluster, topics, options.onRecreated);
    if (resumeFrom) {
      const standalone = new StandaloneConsumer(options);
      consumer = standalone;
      await standalone.open(fromStored(resumeFrom));
      this.#opened = { consumer, once };
      return;
    }
    const group = new GroupConsumer({
      ...options,
      groupId: this.#spec.groupId ?? name,
      sessionTimeoutMs: durationMs(sessionTimeout),
      exactlyOnce: this.#exactlyOnce,
      soleOwner: this.log.needsSoleOwner,
      awaitCommitInFlight: async () => this.#committing && pause(COMMIT_GRACE_MS, this.#committing),
      onCommitFault: async (fault) => {
        for (const records of this.#staged) await records.onFailure(fault);
      },
    });
    consumer = this.log.group = group;
    this.#opened = {
      consumer,
      ownerWatch: once ? new OwnerWatch(group, ends, options) : undefined,
      once,
      cap: new BatchCap(durationMs(sessionTimeout), this.#exactlyOnce, cluster.closed),
    };
  }

  async next({ maxRecords, signal }: ReadOptions): Promise<SourceBatch | undefined> {
    if (!this.#opened) throw new Error('The source is not open');
    const { consumer, once, cap, ownerWatch } = this.#opened;
    for (; !signal.aborted && !this.#cluster.closed.aborted; await this.#changed.wait(signal)) {
      // The throttle time is waited out here, and not in the commit, where it would hold up a stop.
      const throttledMs = this.#cluster.connections.throttledMs('produce');
      if (throttledMs > 0) await pause(throttledMs, signal);
      if (signal.aborted) break;
      if (this.#failure) throw this.#failure.error;
      const { reader } = this.log;
      if (!reader?.session.active) continue;
      const records = Math.min(maxRecords, cap?.records ?? maxRecords);
      const batch = reader.take({ records, bytes: cap?.bytes ?? KAFKA_LIMITS.microBatch.max });
      if (batch) {
        cap?.onRead(batch.length);
        const positions =
          consumer instanceof StandaloneConsumer ? toStored(consumer.positionsAfter(batch.endPositions)) : undefined;
        if (positions) batch.positions = () => positions;
        return batch;
      }
      if (once && reader.drained && !ownerWatch?.mustWait()) break;
    }
    return undefined;
  }

  beginCommit(batch: SourceBatch): Commit | undefined {
    if (!(batch instanceof SessionBatch) || !this.#opened) throw new Error('The batch is not from this source');
    const { consumer, cap } = this.#opened;
    const { reader, endPositions } = batch;
    const { session } = reader;
    if (!session.active) return undefined;
    if (batch.number !== session.batchesCommitted) throw new Error('Batches must be committed in the order read');

    const done = childController(this.#cluster.closed);
    this.#committing = done.signal;
    batch.committing = true;
    return {
      transaction: this.#exactlyOnce ? { system: KAFKA } : undefined,
      finish: async (staged) => {
        if (!staged.every(isStagedRecords)) throw new Error("Only a Kafka sink can join Kafka's transaction");
        this.#staged = staged;
        const recordBatches = staged.flatMap((records) => records.recordBatches);
        // A session is replaced only after it has ended, so a live one is the consumer's current session.
        if (session.ended.aborted || !(await consumer.commit(endPositions, recordBatches))) return 'rewound';
        cap?.onCommitted(batch.bytes, this.#cluster.connections.throttledMs('produce'));
        reader.onCommitted(batch);
        return 'committed';
      },
      release: () => {
        [this.#committing, this.#staged] = [undefined, []];
        batch.committing = false;
        done.abort();
      },
    };
  }

  lag(): ReadonlyMap<string, number> {
    const session = this.#opened?.consumer.session;
    if (!session) return new Map();
    const { committed, fetcher } = session;
    return new Map([...committed].map(([origin, at]) => [origin, Math.max(0, fetcher.stableOffset(origin) - at)]));
  }

  notices(): string[] {
    return [this.#emptyTopics.notices, this.#cluster.connections.throttling.notice ?? []].flat();
  }

  counters(): SourceCounters {
    const rebalances = this.#opened?.consumer.rebalances ?? 0;
    return { rebalances, throttledMs: this.#cluster.connections.throttling.totalMs };
  }

  async close(): Promise<void> {
    try {
      await this.#opened?.consumer.close();
    } finally {
      this.#cluster.close();
      this.#changed.notify();
    }
  }

  async #ensureTopics(): Promise<void> {
    const ensure = async (topic: string): Promise<void> => {
      if (await ensureTopic(this.#cluster, topic, 'Read')) await this.#emptyTopics.noteCreated(topic);
    };
    this.#topicsReady ??= Promise.all(this.connection.topics.map(ensure));
    await this.#topicsReady;
  }
}

export const kafkaSource = defineSource({
  summary: 'Reads topics as a member of a consumer group.',
  schema,
  example: { type: 'kafka', topic: 'payments', format: 'avro' },
  position: 'server',
  transactions: KAFKA,
  access: ({ schemaFile }) => ({ files: [schemaFile] }),
  locations: (spec) => topicsOf(spec).map((name) => ({ kind: 'topic', name })),
  create: (spec, context): Source => new KafkaSource(spec, context),
});
