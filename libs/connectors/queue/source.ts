import { describeLimit, Notifier, ScorelineError } from '../../core/index.ts';
import { fromRows, toJson } from '../../frame/index.ts';
import type { Commit, OpenOptions, ReadOptions, Source, SourceBatch } from '../contract.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';
import { Numbering } from '../numbering.ts';
import { membersRead, sizeOf } from './record-size.ts';

interface Push {
  readonly records: readonly unknown[];
  readonly at: number;
  read: number;
  committed: number;
  settle(committed: boolean): void;
}

function isTooLarge(record: unknown): boolean {
  return sizeOf(record, CONNECTOR_LIMITS.queueRecord.max) > CONNECTOR_LIMITS.queueRecord.max;
}

/** As many of a push's unread records as fit in a batch, and at least one. */
function nextRecords({ records, read }: Push, maxRecords: number): unknown[] {
  const last = Math.min(records.length, read + maxRecords);
  let end = read;
  for (let room = CONNECTOR_LIMITS.batchBytes.max; end < last; end++) {
    room -= sizeOf(records[end], room);
    if (room < 0) break;
  }
  return records.slice(read, Math.max(end, read + 1));
}

/** Records from the program itself, for tests and debugging. Each `push` is one micro-batch, as in Spark's queueStream. */
export class QueueSource implements Source {
  readonly #numbering = new Numbering('queue');
  readonly #changed = new Notifier();
  /** Both are in the order pushed. */
  readonly #unread = new Set<Push>();
  readonly #uncommitted = new Set<Push>();
  #waiting = 0;
  #ended = false;

  /** Resolves with true once the records are committed, or with false if the stream stops first. */
  push(records: readonly object[]): Promise<boolean> {
    if (this.#ended) throw new ScorelineError('BAD_USAGE', 'The queue has ended, and takes no more records.');
    if (!Array.isArray(records)) throw new ScorelineError('BAD_USAGE', 'push takes an array of records.');
    if (this.#waiting + records.length > CONNECTOR_LIMITS.queue.max) {
      const message = `Over the limit of ${describeLimit(CONNECTOR_LIMITS.queue)}. Await push before pushing more.`;
      throw new ScorelineError('BUSY', message);
    }
    if (records.length === 0) return Promise.resolve(true);
    return new Promise((settle) => {
      const push = { records: [...records], at: Date.now(), read: 0, committed: 0, settle };
      this.#unread.add(push);
      this.#uncommitted.add(push);
      this.#waiting += records.length;
      this.#changed.notify();
    });
  }

  /** The stream finishes what has been pushed, and then ends. */
  end(): void {
    this.#ended = true;
    this.#changed.notify();
  }

  async open({ once }: OpenOptions): Promise<void> {
    if (once) this.end();
  }

  async next({ maxRecords, signal }: ReadOptions): Promise<SourceBatch | undefined> {
    while (this.#unread.size === 0 && !this.#ended && !signal.aborted) await this.#changed.wait(signal);
    const [push] = this.#unread;
    if (!push || signal.aborted) return undefined;
    const records = nextRecords(push, maxRecords);
    push.read += records.length;
    this.#waiting -= records.length;
    if (push.read === push.records.length) this.#unread.delete(push);
    return {
      ...this.#numbering.take(records.length),
      timestamps: new Float64Array(records.length).fill(push.at),
      async decode(fields, verdicts) {
        // A record that is over the limit is always in a batch of its own.
        if (records.length > 1 || !isTooLarge(membersRead(records[0], fields)))
          return fromRows(records, fields, verdicts);
        verdicts.fail(0, 'RECORD_TOO_LARGE', `Over the limit of ${describeLimit(CONNECTOR_LIMITS.queueRecord)}`);
        return fromRows([{}], fields, verdicts);
      },
      original: (row) => (isTooLarge(records[row]) ? null : Buffer.from(toJson(records[row]))),
    };
  }

  beginCommit({ length }: SourceBatch): Commit {
    return {
      finish: async () => {
        const [push] = this.#uncommitted;
        push.committed += length;
        if (push.committed === push.records.length) {
          this.#uncommitted.delete(push);
          push.settle(true);
        }
        return 'committed';
      },
    };
  }

  async close(): Promise<void> {
    this.end();
    for (const push of this.#uncommitted) push.settle(false);
  }

  lag(): ReadonlyMap<string, number> {
    return new Map([['queue', this.#waiting]]);
  }
}
