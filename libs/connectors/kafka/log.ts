import type { RecordDecoder } from '../../formats/index.ts';
import { Cluster, type GroupConsumer } from '../../kafka/index.ts';
import type { SourceBatch } from '../contract.ts';
import type { Log, Offsets, Replay, ReplayOptions, SnapshotStore, SoleOwnership } from '../log.ts';
import type { ClientOptions } from './connection.ts';
import { replay } from './replay/replay.ts';
import type { SessionReader } from './session-reader.ts';
import { KafkaSnapshots } from './snapshots/store.ts';

/** The past of a Kafka source's topics, and where the source stands in them. */
export class KafkaLog implements Log<SourceBatch> {
  readonly partitionedByKey: boolean;
  readonly snapshots: SnapshotStore;
  /** The source sets these two as it opens. A source that stores its own positions has no group. */
  decoder: RecordDecoder | undefined;
  group: GroupConsumer | undefined;
  readonly #topics: readonly string[];
  readonly #client: ClientOptions;
  readonly #closed: AbortSignal;
  readonly #listeners: ((offsets: Offsets) => void)[] = [];
  #ownership: SoleOwnership | undefined;
  #reader: SessionReader | undefined;
  /** Replays have connections of their own, since the stream's long polls would hold up their fetches. */
  #replayCluster: Cluster | undefined;

  constructor(topics: readonly string[], groupId: string, client: ClientOptions, closed: AbortSignal) {
    this.partitionedByKey = topics.length === 1;
    this.snapshots = new KafkaSnapshots(groupId, client, closed);
    this.#topics = topics;
    this.#client = client;
    this.#closed = closed;
    closed.addEventListener('abort', () => this.#replayCluster?.close());
  }

  get needsSoleOwner(): boolean {
    return this.#ownership !== undefined;
  }

  /** The reader of the latest session. */
  get reader(): SessionReader | undefined {
    return this.#reader;
  }

  /** A session has begun. */
  start(reader: SessionReader): void {
    this.#reader = reader;
    reader.mergeFor(this.#ownership);
    for (const listener of this.#listeners) listener(reader.committed);
  }

  async requireSoleOwner(ownership: SoleOwnership | undefined): Promise<void> {
    const rejoins = this.group && this.needsSoleOwner !== (ownership !== undefined);
    this.#ownership = ownership;
    if (!rejoins) this.#reader?.mergeFor(ownership);
    await this.group?.wantSoleOwner(this.needsSoleOwner);
  }

  committed(): Offsets | undefined {
    return this.#reader?.session.ended.aborted ? undefined : this.#reader?.committed;
  }

  onStart(listener: (offsets: Offsets) => void): void {
    this.#listeners.push(listener);
  }

  async replay(options: ReplayOptions): Promise<Replay<SourceBatch>> {
    const { decoder } = this;
    if (!decoder || this.#closed.aborted) throw new Error('The source is not open');
    this.#replayCluster ??= new Cluster(this.#client);
    return replay({ cluster: this.#replayCluster, topics: this.#topics, decoder }, options);
  }
}
