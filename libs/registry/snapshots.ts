import { quote, ScorelineError } from '../core/index.ts';
import { decodeRecord, encodeRecord } from './encoding.ts';
import type { Lease } from './leases.ts';
import { type Key, newRevision, type Store, type Write } from './store.ts';
import { untilCommitted } from './transact.ts';

/** By stream, the list of its snapshots. A snapshot exists once it is in the list. */
export const SNAPSHOTS = 'snapshots';
const PIECES = 'pieces';
const BACKUP_ATTEMPTS = 5;

export interface SnapshotLabel {
  readonly windows: string;
  readonly shard: string;
}

export interface SnapshotRecord extends SnapshotLabel {
  readonly id: string;
  readonly pieces: number;
  readonly bytes: number;
}

export interface NewSnapshot {
  readonly label: SnapshotLabel;
  readonly pieces: AsyncIterable<Buffer>;
  /** Given all the snapshots, newest first, picks those to keep. */
  retain(snapshots: SnapshotRecord[]): SnapshotRecord[];
}

const removal = (key: Key): Write => ({ key, value: null });

/** The snapshots of one stream's history, each stored in pieces. Writes must not overlap. */
export class StreamSnapshots {
  readonly #store: Store;
  readonly #stream: string;
  readonly #listKey: Key;
  /** False while an earlier process, or a write that failed, may have left pieces of no snapshot. */
  #swept = false;

  constructor(store: Store, stream: string) {
    this.#store = store;
    this.#stream = stream;
    this.#listKey = [SNAPSHOTS, stream];
  }

  /** Newest first. */
  async list(): Promise<SnapshotRecord[]> {
    return (await this.#read()).snapshots;
  }

  async exist(): Promise<boolean> {
    return (await this.#store.read(this.#listKey)) !== undefined;
  }

  /** It ends early if a piece is missing, as when the snapshot is replaced meanwhile. */
  async *pieces(snapshot: SnapshotRecord): AsyncGenerator<Buffer> {
    for (const key of this.#keysOf(snapshot)) {
      const entry = await this.#store.read(key);
      if (!entry) return;
      yield entry.value;
    }
  }

  /** The last piece, the list and the removal of old snapshots share a commit, so a small snapshot takes just one. */
  async add({ label, pieces, retain }: NewSnapshot, lease: Lease): Promise<void> {
    if (!this.#swept) await this.sweep(lease);
    this.#swept = false;
    const id = newRevision();
    let [count, bytes] = [0, 0];
    let held: Write[] = [];
    for await (const value of pieces) {
      if (held.length > 0) await lease.commit({ writes: held });
      held = [{ key: this.#pieceKey(id, count++), value }];
      bytes += value.length;
    }
    const added = { windows: label.windows, shard: label.shard, id, pieces: count, bytes };
    await untilCommitted(async () => {
      const { snapshots, revision } = await this.#read();
      const kept = retain([added, ...snapshots]);
      const old = snapshots.filter((snapshot) => !kept.includes(snapshot)).flatMap((gone) => this.#keysOf(gone));
      const writes = [...held, { key: this.#listKey, value: encodeRecord(kept) }, ...old.map(removal)];
      return lease.commit({ conditions: [[this.#listKey, revision]], writes });
    });
    this.#swept = true;
  }

  /** Removes every snapshot, even if the list cannot be read. */
  async clear(lease?: Lease): Promise<void> {
    const keys = await this.#storedPieces();
    if (keys.length === 0 && !(await this.exist())) return;
    await (lease ?? this.#store).commit({ writes: [this.#listKey, ...keys].map(removal), freesSpace: true });
  }

  /** For a backup: the pieces, and then the list of the snapshots that stayed whole while they were read. */
  async *entries(): AsyncGenerator<readonly [Key, Buffer]> {
    for (let attempt = 0; attempt < BACKUP_ATTEMPTS; attempt++) {
      const whole: SnapshotRecord[] = [];
      const snapshots = await this.list();
      for (const snapshot of snapshots) {
        let count = 0;
        for await (const value of this.pieces(snapshot)) yield [this.#pieceKey(snapshot.id, count++), value];
        if (count === snapshot.pieces) whole.push(snapshot);
      }
      if (whole[0] === snapshots[0]) return yield [this.#listKey, encodeRecord(whole)];
    }
    const message = `The history of ${quote(this.#stream)} kept changing during the backup. Pause the stream, and run it again.`;
    throw new ScorelineError('CONFLICT', message);
  }

  /** Removes the pieces of snapshots that were never finished. */
  async sweep(lease: Lease): Promise<void> {
    const stored = await this.#storedPieces();
    const { snapshots, revision } = await this.#read();
    const ids = new Set(snapshots.map(({ id }) => id));
    const writes = stored.filter(([, name]) => !ids.has(name.split('/')[0])).map(removal);
    // The condition is for a commit that went unanswered, and may still be applied.
    if (writes.length > 0) await lease.commit({ conditions: [[this.#listKey, revision]], writes, freesSpace: true });
  }

  async #read(): Promise<{ snapshots: SnapshotRecord[]; revision: string | null }> {
    const entry = await this.#store.read(this.#listKey);
    if (!entry) return { snapshots: [], revision: null };
    const snapshots = decodeRecord<SnapshotRecord[]>(entry.value, `The history of ${quote(this.#stream)}`);
    return { snapshots, revision: entry.revision };
  }

  async #storedPieces(): Promise<Key[]> {
    const names = await this.#store.list(PIECES);
    return names.filter((name) => name.split('/').slice(2).join('/') === this.#stream).map((name) => [PIECES, name]);
  }

  #keysOf({ id, pieces }: SnapshotRecord): Key[] {
    return Array.from({ length: pieces }, (_, piece) => this.#pieceKey(id, piece));
  }

  #pieceKey(id: string, piece: number): Key {
    return [PIECES, `${id}/${piece}/${this.#stream}`];
  }
}
