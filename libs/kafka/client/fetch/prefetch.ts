import type { FetchedBatch, RecordRun } from '../../protocol/records/fetched-batch.ts';

/** The limits of one micro-batch, which ends with the record that reaches `bytes`, counted after decompression. */
export interface BatchSize {
  readonly records: number;
  readonly bytes: number;
}

const MB = 2 ** 20;
/** Fetching pauses at this, so memory does not grow with the backlog. */
const PREFETCH_BYTES = 4 * MB;
/** A reply this large is a micro-batch by itself, which saves copying it to join the next reply. */
const LONE_REPLY_BYTES = 1.5 * MB;

const jumps = new WeakSet<FetchedBatch>();

/** Marks a jump in a partition's position. It starts a new micro-batch, so that no offset range spans the jump. */
export function asJump(gap: FetchedBatch): FetchedBatch {
  jumps.add(gap);
  return gap;
}

/** What has been fetched and not yet taken, in the order of arrival. */
export class Prefetch {
  readonly #queue: FetchedBatch[] = [];
  #bytes = 0;

  get empty(): boolean {
    return this.#queue.length === 0;
  }

  get batches(): readonly FetchedBatch[] {
    return this.#queue;
  }

  get full(): boolean {
    return this.#bytes >= PREFETCH_BYTES;
  }

  add(batches: readonly FetchedBatch[]): void {
    for (const fetched of batches) {
      this.#queue.push(fetched);
      this.#bytes += fetched.size;
    }
  }

  /** Everything that has arrived, up to a limit, so that batches grow with the backlog and shrink when it is gone. */
  take(limits: BatchSize): RecordRun[] {
    const runs: RecordRun[] = [];
    let [records, bytes, emptied] = [0, 0, 0];
    // The buffer that holds every run so far, if they all share one.
    let reply: ArrayBufferLike | undefined;
    for (const fetched of this.#queue) {
      const full = records >= limits.records || bytes >= limits.bytes;
      if (fetched.count > 0 && (full || (bytes >= LONE_REPLY_BYTES && reply && fetched.memory !== reply))) break;
      if (fetched.count === 0 && runs.length > 0 && jumps.has(fetched)) break;
      const run = fetched.take(limits.records - records, limits.bytes - bytes);
      if (run.count > 0) reply = records === 0 || run.bytes.buffer === reply ? run.bytes.buffer : undefined;
      runs.push(run);
      records += run.count;
      bytes += run.bytes.length;
      if (fetched.count > 0) break;
      this.#bytes -= fetched.size;
      emptied++;
    }
    this.#queue.splice(0, emptied);
    return runs;
  }
}
