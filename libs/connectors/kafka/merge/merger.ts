import { setImmediate as nextTurn } from 'node:timers/promises';
import { groupBy } from '../../../core/index.ts';
import type { RecordDecoder } from '../../../formats/index.ts';
import {
  type BatchSize,
  type Cluster,
  childController,
  currentStableOffsets,
  type Fetcher,
  KAFKA_LIMITS,
  KafkaFault,
  offsetsByPartition,
  type PartitionQueues,
  partitionName,
  type TopicPartition,
} from '../../../kafka/index.ts';
import type { EventTimes } from '../../log.ts';
import { KafkaBatch } from '../batch.ts';
import { type BatchContents, contentsOf } from '../batch-contents.ts';
import { inChunks } from './chunks.ts';
import { timesOf } from './event-times.ts';
import { gather } from './gather.ts';
import { merge, type Stop } from './order.ts';
import { PartitionBuffer } from './partition-buffer.ts';

export interface MergerOptions {
  readonly cluster: Cluster;
  readonly topics: readonly string[];
  readonly fetcher: Fetcher;
  readonly decoder: RecordDecoder;
  /** The fetcher's own `stopAt`. With it every backlog is known from the start. */
  readonly stopAt: ReadonlyMap<string, number> | undefined;
  /** For a replay: the offsets from which records are only looked at, for the order of those before them. */
  readonly until?: ReadonlyMap<string, number>;
  readonly signal: AbortSignal;
  /** `take` may now give a batch. */
  onChange(): void;
  onError(error: unknown): void;
}

/** How much is parsed and timed at once. */
const LOAD: BatchSize = { records: 20_000, bytes: KAFKA_LIMITS.microBatch.max };
/** A backlog that has not come after this long may have been lost, so its end is asked for again. */
const RECHECK_MS = 1000;

/**
 * Merges a fetcher's partitions by time.
 *
 * A partition with no records waiting may be idle, or its fetch may be slow, and nothing that has arrived says which. To
 * wait a fixed time would add latency and still be wrong after a longer pause. So the leaders are asked where their
 * partitions end. A record that was acknowledged before another was sent lies before any end that is listed after the
 * other was fetched. The records fetched before the question are therefore cleared to go, once every partition that is
 * short of records has been read to its listed end.
 */
export class Merger {
  readonly #options: MergerOptions;
  readonly #queues: PartitionQueues;
  readonly #closing: AbortController;
  /** By topic and then partition, which breaks the merge's ties. */
  readonly #buffers: PartitionBuffer[] = [];
  readonly #untimed = new Set<BatchContents>();
  #eventTimes: EventTimes | undefined;
  #timing = false;
  #listing = false;
  #recheck: NodeJS.Timeout | undefined;
  /** Records were loaded since the last merge. Merging comes next, or steady arrivals would put it off for ever. */
  #justLoaded = false;
  #stop: Stop | undefined;

  constructor(options: MergerOptions) {
    this.#options = options;
    this.#queues = options.fetcher.queueByPartition();
    this.#closing = childController(options.signal);
    this.#closing.signal.addEventListener('abort', () => clearTimeout(this.#recheck));
    this.addPartitions(options.fetcher.partitions);
  }

  get empty(): boolean {
    return this.#buffers.every((buffer) => buffer.empty);
  }

  /** With `stopAt`, after `take` has given nothing: whether it never will again. */
  get exhausted(): boolean {
    return this.#stop === 'empty' && !this.#timing;
  }

  /** The partitions that have not been handed out up to `until`. */
  get unfinished(): string[] {
    return this.#buffers.filter(({ finished }) => !finished).map(({ name }) => name);
  }

  addPartitions(partitions: readonly TopicPartition[]): void {
    const { stopAt, until } = this.#options;
    const known = new Set(this.#buffers.map(({ name }) => name));
    for (const partition of partitions) {
      const name = partitionName(partition);
      if (known.has(name)) continue;
      const buffer = new PartitionBuffer(partition, until?.get(name));
      if (stopAt) [buffer.awaited, buffer.times.cleared] = [stopAt.get(name) ?? 0, Number.POSITIVE_INFINITY];
      this.#buffers.push(buffer);
    }
    this.#buffers.sort(({ partition: a }, { partition: b }) =>
      a.topic === b.topic ? a.partition - b.partition : a.topic < b.topic ? -1 : 1,
    );
  }

  /** The records that are waiting are timed again. */
  timeBy(eventTimes: EventTimes | undefined): void {
    if (eventTimes === this.#eventTimes) return;
    this.#eventTimes = eventTimes;
    for (const buffer of this.#buffers) for (const chunk of buffer.chunks) this.#untimed.add(chunk);
  }

  /** Undefined if nothing can be handed out now. What is missing is then on its way, and `onChange` will be called. */
  take(limits: BatchSize): BatchContents | undefined {
    if (!this.#justLoaded && this.#untimed.size === 0) this.#load();
    if (this.#awaitsTimes()) return undefined;
    this.#justLoaded = false;
    for (const { times, name, awaited } of this.#buffers) times.behind = this.#queues.position(name) < awaited;
    const contents = this.#merge(limits);
    if (contents && contents.records.length > 0) return contents;

    if (this.#stop === 'uncleared') this.#listEnds('clear');
    else if (this.#stop === 'backlog') this.#recheck ??= setTimeout(() => this.#listEnds('recheck'), RECHECK_MS);
    if (contents) return contents;
    this.#load();
    this.#awaitsTimes();
    return undefined;
  }

  /** For a merge that is no longer wanted: the records that it holds, with no wait for any others. */
  flush(limits: BatchSize): BatchContents | undefined {
    for (const { times } of this.#buffers) [times.behind, times.cleared] = [false, times.added];
    return this.#merge(limits);
  }

  /** Gives the fetcher its one queue back. The merger must be empty. */
  close(): void {
    this.#closing.abort();
    this.#options.fetcher.queueTogether();
  }

  #merge(limits: BatchSize): BatchContents | undefined {
    for (const buffer of this.#buffers) buffer.markNextJump();
    const merged = merge(
      this.#buffers.map(({ times }) => times),
      limits,
    );
    this.#stop = merged.stop;
    if (merged.sources.length > 0 || merged.stop !== 'backlog') this.#cancelRecheck();
    const taken = this.#buffers.map((buffer) => buffer.take());
    return taken.some((part) => part) ? gather(merged, taken) : undefined;
  }

  /** Parses some of what has been fetched, first for the partitions that the merge is waiting for. */
  #load(): void {
    const queues = this.#queues;
    const fetched = this.#buffers.filter(({ name, finished }) => !finished && queues.has(name));
    const starved = fetched.filter((buffer) => buffer.starved);
    const low = fetched.filter((buffer) => !buffer.starved && buffer.hasRoom(queues.share / 2));
    const buffers = new Map([...starved, ...low].map((buffer) => [buffer.name, buffer]));
    if (buffers.size === 0) return;
    for (const runs of inChunks(queues.take([...buffers.keys()], LOAD))) {
      const chunk = contentsOf(runs);
      let row = 0;
      for (const [from, own] of groupBy(runs, (run) => run.from))
        row = buffers.get(partitionName(from))?.add(own, chunk, row) ?? row;
      this.#untimed.add(chunk);
    }
    this.#justLoaded = true;
  }

  #awaitsTimes(): boolean {
    if (this.#untimed.size > 0 && !this.#timing) this.#runInBackground(this.#timeChunks());
    return this.#timing;
  }

  async #timeChunks(): Promise<void> {
    const { cluster, decoder } = this.#options;
    const { signal } = this.#closing;
    this.#timing = true;
    while (this.#untimed.size > 0 && !signal.aborted) {
      // Many chunks may be needed before the first batch, and heartbeats must go out between them.
      await nextTurn();
      const [[chunk], eventTimes] = [this.#untimed, this.#eventTimes];
      if (chunk.records.length > 0) {
        const times = await timesOf(new KafkaBatch(chunk, decoder), eventTimes, cluster.logger, signal);
        if (eventTimes !== this.#eventTimes) continue;
        for (const buffer of this.#buffers) buffer.setTimes(chunk, times);
      }
      this.#untimed.delete(chunk);
    }
    this.#timing = false;
  }

  #cancelRecheck(): void {
    clearTimeout(this.#recheck);
    this.#recheck = undefined;
  }

  /** A recheck only lowers what is awaited. If it raised it too, a slow fetch might never catch up. */
  #listEnds(purpose: 'clear' | 'recheck'): void {
    this.#cancelRecheck();
    if (this.#listing) return;
    this.#listing = true;
    const addedBefore = new Map(this.#buffers.map((buffer) => [buffer, buffer.times.added]));
    const list = async (): Promise<void> => {
      const ends = await this.#options.cluster.retry(() => this.#currentEnds(), { signal: this.#closing.signal });
      for (const buffer of this.#buffers) {
        const end = ends.get(buffer.name) ?? 0;
        if (purpose === 'clear') [buffer.awaited, buffer.times.cleared] = [end, addedBefore.get(buffer) ?? 0];
        else buffer.awaited = Math.min(buffer.awaited, end);
      }
      this.#listing = false;
    };
    this.#runInBackground(list());
  }

  async #currentEnds(): Promise<Map<string, number>> {
    const { cluster, topics, fetcher, stopAt } = this.#options;
    const exists = ({ topic, partition }: TopicPartition): boolean =>
      !cluster.topology.isDeleted(topic) && partition < cluster.partitionCount(topic);
    const ends = await currentStableOffsets(cluster, fetcher.partitions.filter(exists));
    const listed = offsetsByPartition(ends);
    const isUnlisted = (at: TopicPartition): boolean => exists(at) && !listed.has(partitionName(at));
    const added = stopAt ? undefined : cluster.partitionsOf(topics).find(isUnlisted);
    if (added) {
      // The consumer takes on new partitions at a refresh.
      await cluster.refresh();
      throw new KafkaFault(`the new partition ${partitionName(added)} is not being read yet`);
    }
    this.#queues.expect(ends);
    return listed;
  }

  #runInBackground(task: Promise<void>): void {
    const { onChange, onError } = this.#options;
    task.then(onChange, (error: unknown) => this.#closing.signal.aborted || onError(error));
  }
}
