import type { CommitOutcome, OpenOptions, ReadOptions, Source, SourceBatch } from '../../connectors/index.ts';
import { pause, ScorelineError } from '../../core/index.ts';
import { createDecoder, type RecordDecoder } from '../../formats/index.ts';
import { durationMs } from '../../spec/index.ts';
import { Cluster } from '../client/cluster.ts';
import { dataLoss, recreated } from '../client/data-loss.ts';
import { listOffsets } from '../client/offsets.ts';
import { Bell, childController } from '../client/signals.ts';
import { ensureTopic } from '../client/topics.ts';
import { isSameTopic } from '../client/topology.ts';
import { KAFKA_LIMITS } from '../limits.ts';
import { offsetsByOrigin, type Position } from '../partition.ts';
import type { Parcel } from '../repairs/requests/produce.ts';
import type { KafkaContext } from '../settings.ts';
import type { KafkaSourceSpec } from '../spec.ts';
import { KafkaBatch } from './batch.ts';
import { BatchCap } from './batch-cap.ts';
import { DirectFeed } from './direct-feed.ts';
import type { Feed, FeedOptions } from './feed.ts';
import { type Counters, GroupFeed } from './group-feed.ts';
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
  readonly counters: Counters = { commits: 0, aborts: 0, rebalances: 0 };
  readonly #spec: KafkaSourceSpec;
  readonly #context: KafkaContext;
  readonly #groupId: string;
  readonly #changed = new Bell();
  readonly #unused: UnusedTopics;
  #opened: { feed: Feed; decoder: RecordDecoder; once: boolean; cap?: BatchCap } | undefined;
  #topicsReady: Promise<unknown> | undefined;
  #failure: { error: unknown } | undefined;
  /** The commit under way, with what the sinks have added to it. */
  #commit: { parcels: Parcel[]; contributors: Contributor[]; done: AbortController } | undefined;

  constructor(spec: KafkaSourceSpec, context: KafkaContext, { name, exactlyOnce }: KafkaSourceOptions) {
    this.topics = [...new Set(spec.topics ?? (spec.topic === undefined ? [] : [spec.topic]))];
    this.exactlyOnce = exactlyOnce;
    this.cluster = new Cluster(context);
    this.#unused = new UnusedTopics(this.cluster, this.topics);
    this.#spec = spec;
    this.#context = context;
    this.#groupId = spec.groupId ?? name;
  }

  /** It holds its share of the partitions, and knows where to read. False during a rebalance or a recovery. */
  get healthy(): boolean {
    return !this.#failure && (this.#opened?.feed.session?.current ?? false);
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
      await cluster.survey();
      return listOffsets(cluster, cluster.partitionsOf(topics), 'stable');
    };
    const ends = once || startingOffsets === 'latest' ? await cluster.persist(listEnds) : [];
    const watching = this.#unused.watch();
    // A run that ends must warn before it does. Any other need not wait.
    if (once) await watching;
    const onError = (error: unknown): void => {
      this.#failure ??= { error };
      this.#changed.ring();
    };
    const options: FeedOptions = {
      cluster,
      topics,
      failOnDataLoss,
      until: once ? offsetsByOrigin(ends) : undefined,
      latest: startingOffsets === 'latest' ? ends : undefined,
      onChange: () => this.#changed.ring(),
      onRecreated: (topic) => {
        if (failOnDataLoss) onError(dataLoss(recreated(topic)));
        else cluster.logger.warn({ topic }, recreated(topic));
      },
      onError,
    };

    this.#watchForRecreation(options);
    if (resumeFrom) {
      const feed = new DirectFeed(options);
      await feed.open(resumeFrom);
      this.#opened = { feed, decoder, once };
      return;
    }
    const feed = new GroupFeed({
      ...options,
      groupId: this.#groupId,
      sessionTimeoutMs: durationMs(sessionTimeout),
      exactlyOnce: this.exactlyOnce,
      counters: this.counters,
      settle: async () => this.#commit && pause(SETTLE_MS, this.#commit.done.signal),
      onCommitFault: async (fault) => {
        for (const contributor of this.#commit?.contributors ?? []) await contributor.onCommitFault(fault);
      },
    });
    this.#opened = {
      feed,
      decoder,
      once,
      cap: new BatchCap(durationMs(sessionTimeout), this.exactlyOnce, cluster.closed),
    };
  }

  async next({ maxRecords, signal }: ReadOptions): Promise<SourceBatch | undefined> {
    if (!this.#opened) throw new Error('The source is not open');
    const { feed, decoder, once, cap } = this.#opened;
    for (; !signal.aborted && !this.cluster.closed.aborted; await this.#changed.wait(signal)) {
      // A batch that is read only after the quota's wait does not hold up a stop.
      const throttledMs = this.cluster.connections.throttledMs('produce');
      if (throttledMs > 0) await pause(throttledMs, signal);
      if (signal.aborted) break;
      if (this.#failure) throw this.#failure.error;
      const { session } = feed;
      if (!session?.current) continue;
      if (!session.fetcher.empty) {
        const records = Math.min(maxRecords, cap?.records ?? maxRecords);
        const runs = session.fetcher.take({ records, bytes: cap?.bytes ?? KAFKA_LIMITS.microBatch.max });
        const batch = new KafkaBatch(runs, decoder, session);
        cap?.took(batch.length);
        const positions = feed instanceof DirectFeed ? feed.positionsAfter(batch.ends) : undefined;
        if (positions) batch.positions = () => positions;
        return batch;
      }
      if (once && session.fetcher.drained) break;
    }
    return undefined;
  }

  async commit(batch: SourceBatch, write: () => Promise<void>): Promise<CommitOutcome> {
    if (!(batch instanceof KafkaBatch) || !this.#opened) throw new Error('The batch is not from this source');
    const { session, ends } = batch;
    if (!session.current) return 'rewound';
    if (batch.number !== session.batchesCommitted) throw new Error('Batches must be committed in the order read');

    const commit = { parcels: [], contributors: [], done: childController(this.cluster.closed) };
    this.#commit = commit;
    try {
      await write();
      // A session is replaced only after it has ended, so a live one is the feed's own.
      if (session.ended.aborted || !(await this.#opened.feed.commit(ends, commit.parcels))) return 'rewound';
      this.#opened.cap?.wrote(batch.bytes, this.cluster.connections.throttledMs('produce'));
      session.advance(ends);
      session.batchesCommitted++;
      this.counters.commits++;
      return 'committed';
    } finally {
      this.#commit = undefined;
      commit.done.abort();
    }
  }

  /** Adds record batches to the transaction of the batch that is being committed. Nothing is sent until `write` ends. */
  stage(parcels: readonly Parcel[], contributor: Contributor): void {
    if (!this.#commit) throw new Error("A transactional sink can be written to only inside its source's commit");
    this.#commit.parcels = this.#commit.parcels.concat(parcels);
    this.#commit.contributors.push(contributor);
  }

  lag(): ReadonlyMap<string, number> {
    const session = this.#opened?.feed.session;
    if (!session) return new Map();
    const { committed, fetcher } = session;
    return new Map([...committed].map(([origin, at]) => [origin, Math.max(0, fetcher.stableOffset(origin) - at)]));
  }

  notices(): string[] {
    return [this.#unused.notices, this.cluster.connections.throttling.notice ?? []].flat();
  }

  /** The total time for which Kafka's quotas have held the stream back. */
  get throttledMs(): number {
    return this.cluster.connections.throttling.totalMs;
  }

  async close(): Promise<void> {
    try {
      await this.#opened?.feed.close();
    } finally {
      this.cluster.close();
      this.#changed.ring();
    }
  }

  /** A fetch notices this too, but not between two sessions: Kafka deletes a group's offsets along with the topic. */
  #watchForRecreation({ onRecreated }: FeedOptions): void {
    const { topology, closed } = this.cluster;
    const known = this.topics.map((topic) => ({ topic, id: topology.idOf(topic) }));
    this.cluster.onRefresh(() => {
      for (const held of known) {
        const { topic } = held;
        const id = topology.idOf(topic);
        if (isSameTopic(held, { id })) continue;
        held.id = id;
        onRecreated(topic);
      }
    }, closed);
  }
}
