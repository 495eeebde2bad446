import { randomBytes } from 'node:crypto';
import { ScorelineError } from '../../../core/index.ts';
import type { SnapshotName } from '../../log.ts';
import { toPieces } from '../../snapshot-pieces.ts';
import { ABANDONED_AFTER_MS, type Draft, type Entry, MANIFEST_PARTITION, manifestKey, pieceKey } from './manifests.ts';
import { type HistoryTopic, MAX_BATCH_BYTES } from './topic.ts';

/** Room for a batch's header, and a record's key and lengths. */
const OVERHEAD_BYTES = 160;
const FIRST_RESERVATION = 16;
const REDRAFT_AFTER_MS = ABANDONED_AFTER_MS / 10;
const TOMBSTONES_AT_ONCE = 10_000;

/** Writes tombstones. The pieces go first, so that whatever a crash leaves can still be found. */
export async function removeSnapshot(topic: HistoryTopic, { id, partition, pieces }: Entry): Promise<void> {
  for (let first = 0; first < pieces; first += TOMBSTONES_AT_ONCE) {
    const length = Math.min(TOMBSTONES_AT_ONCE, pieces - first);
    const tombstones = Array.from({ length }, (_, at) => ({ key: pieceKey(id, first + at), value: null }));
    await topic.send(partition, tombstones);
  }
  await topic.send(MANIFEST_PARTITION, [{ key: manifestKey(id), value: null }]);
}

/** The writing of one snapshot. Its keys are its own, so no other writer's records can replace them. */
export class Upload {
  readonly #topic: HistoryTopic;
  #draft: Draft;
  #pieces = 0;
  #bytes = 0;

  constructor(topic: HistoryTopic) {
    this.#topic = topic;
    const [id, partition] = [randomBytes(12).toString('hex'), Math.min(1, topic.partitions - 1)];
    this.#draft = { format: 1, id, partition, pieces: 0, draftedAt: Date.now() };
  }

  async run(name: SnapshotName, header: unknown, chunks: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    const topic = this.#topic;
    const { format, id, partition } = this.#draft;
    const start = await topic.endOf(partition);
    await this.#sendAll(toPieces(chunks, MAX_BATCH_BYTES - OVERHEAD_BYTES), signal);
    const end = await topic.endOf(partition);
    if (end - start < this.#pieces || !(await topic.stillExists())) throw topic.deletedError();
    signal.throwIfAborted();
    const { windows, shard } = name;
    const sizes = { pieces: this.#pieces, bytes: this.#bytes };
    await this.#announce({ format, id, partition, windows, shard, header, start, end, ...sizes });
  }

  /** Removes what a failed `run` wrote. */
  discard(): Promise<void> {
    return removeSnapshot(this.#topic, this.#draft);
  }

  /** Each piece is made while the broker takes the one before. */
  async #sendAll(pieces: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    const send = async (bytes: Buffer): Promise<void> => {
      for (let at = 0; at < bytes.length; ) {
        signal.throwIfAborted();
        at += await this.#sendPiece(bytes.subarray(at, at + this.#topic.batchBytes - OVERHEAD_BYTES));
      }
    };
    let sending = Promise.resolve();
    try {
      for await (const bytes of pieces) {
        await sending;
        sending = send(bytes);
        // Its failure is thrown where it is next awaited, and must not count as unhandled until then.
        sending.catch(() => {});
      }
    } finally {
      await sending;
    }
  }

  /** Returns the bytes that were taken: none, if the piece was too large for the topic. */
  async #sendPiece(value: Buffer): Promise<number> {
    const { id, partition, pieces, draftedAt } = this.#draft;
    if (this.#pieces === pieces || Date.now() - draftedAt > REDRAFT_AFTER_MS) {
      const reserved = Math.max(FIRST_RESERVATION, pieces, 2 * this.#pieces);
      const draft = { ...this.#draft, pieces: reserved, draftedAt: Date.now() };
      await this.#announce(draft);
      this.#draft = draft;
    }
    if (!(await this.#topic.trySend(partition, [{ key: pieceKey(id, this.#pieces), value }]))) return 0;
    this.#pieces++;
    this.#bytes += value.length;
    return value.length;
  }

  async #announce(entry: Entry): Promise<void> {
    // Half, to allow for clocks that differ.
    if (Date.now() - this.#draft.draftedAt > ABANDONED_AFTER_MS / 2)
      throw new ScorelineError('STALLED', 'The snapshot was held up for so long that its start may have been removed.');
    const record = { key: manifestKey(entry.id), value: Buffer.from(JSON.stringify(entry)) };
    await this.#topic.send(MANIFEST_PARTITION, [record]);
  }
}
