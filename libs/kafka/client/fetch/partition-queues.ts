import { type Position, partitionName } from '../../protocol/partition.ts';
import type { FetchedBatch, RecordRun } from '../../protocol/records/fetched-batch.ts';
import type { Cursor } from './cursor.ts';
import { type BatchSize, Prefetch } from './prefetch.ts';

const KB = 2 ** 10;
/** Divided among the partitions that have records to read. */
const TOTAL_BYTES = 16 * KB * KB;
const SHARE_BYTES = { min: 32 * KB, max: 2 * KB * KB };
/** A batch keeps the whole of its reply alive, so it weighs at least this part of the reply. */
const REPLY_WEIGHT = 1 / 4;

interface Queue {
  readonly prefetch: Prefetch;
  /** Of all that was added since the queue was last empty. */
  weight: number;
}

/** What has been fetched and not yet taken, by partition. A partition is not fetched while its own queue is long. */
export class PartitionQueues {
  /** The bytes at which one partition's queue is long. */
  share = SHARE_BYTES.max;
  readonly #cursors: ReadonlyMap<string, Cursor>;
  readonly #fetchMore: () => void;
  /** By partition name. None is empty. */
  readonly #queues = new Map<string, Queue>();

  constructor(cursors: ReadonlyMap<string, Cursor>, fetchMore: () => void) {
    this.#cursors = cursors;
    this.#fetchMore = fetchMore;
  }

  get empty(): boolean {
    return this.#queues.size === 0;
  }

  get batches(): FetchedBatch[] {
    return [...this.#queues.values()].flatMap(({ prefetch }) => prefetch.batches);
  }

  has(name: string): boolean {
    return this.#queues.has(name);
  }

  /** How far a partition has been taken. Infinity if it is gone, and all that was fetched has been taken. */
  position(name: string): number {
    const next = this.#queues.get(name)?.prefetch.batches[0];
    return next?.start ?? this.#cursors.get(name)?.offset ?? Number.POSITIVE_INFINITY;
  }

  /** Adds one partition's batches from one reply. */
  add(batches: readonly FetchedBatch[]): void {
    if (batches.length === 0) return;
    const [{ from, memory, count }] = batches;
    const name = partitionName(from);
    const queue = this.#queues.get(name) ?? { prefetch: new Prefetch(), weight: 0 };
    this.#queues.set(name, queue);
    queue.prefetch.add(batches);
    const bytes = batches.reduce((sum, { size }) => sum + size, 0);
    queue.weight += Math.max(bytes, count > 0 ? memory.byteLength * REPLY_WEIGHT : 0);
  }

  /** Takes up to a share from each of the partitions in turn, until the limits are reached. */
  take(names: readonly string[], limits: BatchSize): RecordRun[] {
    const runs: RecordRun[] = [];
    let { records, bytes } = limits;
    for (const name of names) {
      const prefetch = this.#queues.get(name)?.prefetch;
      if (!prefetch || records <= 0 || bytes <= 0) continue;
      for (const run of prefetch.take({ records, bytes: Math.min(bytes, this.share) })) {
        runs.push(run);
        records -= run.count;
        bytes -= run.bytes.length;
      }
      if (prefetch.empty) this.#queues.delete(name);
    }
    this.#fetchMore();
    return runs;
  }

  /** Tells of last stable offsets that were listed, so that the partitions which are behind them are fetched. */
  expect(ends: readonly Position[]): void {
    for (const end of ends) {
      const cursor = this.#cursors.get(partitionName(end));
      if (cursor) cursor.listedOffset = end.offset;
    }
    this.#fetchMore();
  }

  divideMemory(): void {
    let active = 0;
    for (const { name, behind, finished } of this.#cursors.values())
      if ((behind && !finished) || this.has(name)) active++;
    this.share = Math.max(SHARE_BYTES.min, Math.min(SHARE_BYTES.max, Math.floor(TOTAL_BYTES / active)));
  }

  /**
   * Which of one leader's partitions to fetch now. While any is paused, only a fetch that will be answered at once is
   * sent, since a long poll on idle partitions would hold the connection when the paused one resumes. Records that reach
   * an idle partition meanwhile come to light through `expect`.
   */
  toFetch(cursors: readonly Cursor[]): readonly Cursor[] {
    const unpaused = cursors.filter(({ name }) => (this.#queues.get(name)?.weight ?? 0) < this.share);
    return unpaused.length === cursors.length || unpaused.some(({ behind }) => behind) ? unpaused : [];
  }
}
