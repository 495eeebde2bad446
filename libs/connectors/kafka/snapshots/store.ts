import { messageOf, Serial, unlessAborted } from '../../../core/index.ts';
import type { SnapshotName, SnapshotStore, StoredSnapshot } from '../../log.ts';
import { damagedSnapshot, fromPieces, snapshotsNamed } from '../../snapshot-pieces.ts';
import type { ClientOptions } from '../connection.ts';
import { type Manifest, Manifests, pieceKey } from './manifests.ts';
import { HistoryTopic, historyTopicOf } from './topic.ts';
import { removeSnapshot, Upload } from './upload.ts';

/** A group's snapshots, in a compacted topic that the first write creates. Nothing connects before the first call. */
export class KafkaSnapshots implements SnapshotStore {
  readonly #name: string;
  readonly #client: ClientOptions;
  readonly #closed: AbortSignal;
  readonly #refreshes = new Serial();
  /** One write at a time keeps each snapshot's pieces together. */
  readonly #writes = new Serial();
  #manifests: Manifests | undefined;
  /** A refresh that has yet to begin, which every `list` until then can share. */
  #nextListing: Promise<Manifests | undefined> | undefined;

  /** Its connections end when `closed` is aborted. */
  constructor(groupId: string, client: ClientOptions, closed: AbortSignal) {
    this.#name = historyTopicOf(groupId);
    this.#client = client;
    this.#closed = closed;
  }

  async list(name: SnapshotName, signal: AbortSignal): Promise<StoredSnapshot[]> {
    this.#nextListing ??= this.#refreshes.run(() => {
      this.#nextListing = undefined;
      return this.#refresh(false);
    });
    const manifests = await unlessAborted(this.#nextListing, signal);
    if (!manifests) return [];
    return snapshotsNamed(manifests.retained, name).map((manifest) => {
      const what = `The snapshot ${manifest.id} in ${this.#name}`;
      return {
        header: manifest.header,
        read: (reading) => fromPieces(piecesOf(manifests.topic, manifest, what, reading), manifest.bytes, what),
      };
    });
  }

  write(name: SnapshotName, header: unknown, chunks: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    const writing = this.#writes.run(async () => {
      signal.throwIfAborted();
      const manifests = await this.#refreshes.run(() => this.#refresh(true));
      if (!manifests) throw new Error(`The topic ${this.#name} was not created`);
      const upload = new Upload(manifests.topic);
      try {
        await upload.run(name, header, chunks, signal);
      } catch (error) {
        // If this fails too, a later write finds the draft.
        await upload.discard().catch(() => {});
        throw error;
      }
      await this.#collectGarbage(manifests);
    });
    return unlessAborted(writing, signal);
  }

  async #refresh(create: boolean): Promise<Manifests | undefined> {
    if (!(await this.#manifests?.topic.stillExists())) {
      const topic = await HistoryTopic.open(this.#name, this.#client, { create, closed: this.#closed });
      this.#manifests = topic && new Manifests(topic);
    }
    await this.#manifests?.refresh();
    return this.#manifests;
  }

  async #collectGarbage(manifests: Manifests): Promise<void> {
    try {
      await this.#refreshes.run(() => manifests.refresh());
      for (const entry of manifests.garbage) await removeSnapshot(manifests.topic, entry);
    } catch (error) {
      if (this.#closed.aborted) return;
      this.#client.logger.warn({ topic: this.#name }, `Old snapshots stay until the next: ${messageOf(error)}`);
    }
  }
}

async function* piecesOf(
  topic: HistoryTopic,
  { id, partition, start, end, pieces }: Manifest,
  what: string,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  const batches = topic.read(partition, start, end);
  for (let piece = 0; piece < pieces; ) {
    const next = await unlessAborted(batches.next(), signal);
    if (next.done) throw damagedSnapshot(what, `lacks piece ${piece + 1} of ${pieces}`);
    for (const { key, value } of next.value) {
      if (key !== pieceKey(id, piece) || !value) continue;
      piece++;
      yield value;
    }
  }
}
