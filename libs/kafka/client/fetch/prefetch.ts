import type { FetchedBatch, RecordRun } from '../../protocol/records/fetched-batch.ts';

/** The most for one micro-batch. It ends with the record that reaches `bytes`, counted after decompression. */
export interface BatchSize {
  readonly records: number;
  readonly bytes: number;
}

const MB = 2 ** 20;
/** Fetching pauses at this, so memory does not grow with the backlog. */
const PREFETCH_BYTES = 4 * MB;
/** A reply this large is a batch by itself, which saves copying it to join the next. */
const LONE_REPLY_BYTES = 1.5 * MB;

/** What has been fetched and not yet taken, in the order of arrival. */
export class Prefetch {
  readonly #queue: FetchedBatch[] = [];
  readonly #jumps = new WeakSet<FetchedBatch>();
  #bytes = 0;

  get empty(): boolean {
    return this.#queue.length === 0;
  }

  get full(): boolean {
    return this.#bytes >= PREFETCH_BYTES;
  }

  add(chunks: readonly FetchedBatch[]): void {
    for (const chunk of chunks) {
      this.#queue.push(chunk);
      this.#bytes += chunk.size;
    }
  }

  /** A chunk that does not follow on from its partition's last. It starts a batch, so that no range spans the jump. */
  addJump(chunk: FetchedBatch): void {
    this.#jumps.add(chunk);
    this.add([chunk]);
  }

  /** Everything that has arrived, up to a limit, so that batches grow with the backlog and shrink when it is gone. */
  take(most: BatchSize): RecordRun[] {
    const runs: RecordRun[] = [];
    let [records, bytes, spent] = [0, 0, 0];
    // What holds every run so far, if one thing does.
    let reply: ArrayBufferLike | undefined;
    for (const chunk of this.#queue) {
      const full = records >= most.records || bytes >= most.bytes;
      if (chunk.count > 0 && (full || (bytes >= LONE_REPLY_BYTES && reply && chunk.memory !== reply))) break;
      if (chunk.count === 0 && runs.length > 0 && this.#jumps.has(chunk)) break;
      const run = chunk.take(most.records - records, most.bytes - bytes);
      if (run.count > 0) reply = records === 0 || run.bytes.buffer === reply ? run.bytes.buffer : undefined;
      runs.push(run);
      records += run.count;
      bytes += run.bytes.length;
      if (chunk.count > 0) break;
      this.#bytes -= chunk.size;
      spent++;
    }
    this.#queue.splice(0, spent);
    return runs;
  }
}
