import { z } from 'zod';
import { ScorelineError } from '../../../core/index.ts';
import { retainedSnapshots } from '../../snapshot-pieces.ts';
import type { HistoryTopic } from './topic.ts';

/*
 * The records of a history topic:
 *
 *   partition 0   snapshot/<id>       a draft while the snapshot is being written, and then its manifest
 *   partition 1   snapshot/<id>/<n>   its pieces. They are in partition 0 too, if the topic has no other
 */
export const MANIFEST_PARTITION = 0;
const PREFIX = 'snapshot/';
export const manifestKey = (id: string): string => PREFIX + id;
export const pieceKey = (id: string, piece: number): string => `${PREFIX}${id}/${piece}`;

/** A draft that has not been written again for this long is from a writer that died. */
export const ABANDONED_AFTER_MS = 10 * 60_000;
/** Bounds the tombstones that a damaged record could ask for. */
const MAX_PIECES = 2 ** 24;

const count = z.int().min(0);
const common = { format: z.literal(1), id: z.string(), partition: count, pieces: count.max(MAX_PIECES) };
const draftSchema = z.object({ ...common, draftedAt: z.number() });
const manifestSchema = z.object({
  ...common,
  windows: z.string(),
  shard: z.string(),
  header: z.unknown().optional(),
  start: count,
  end: count,
  bytes: count,
});
const entrySchema = z.union([manifestSchema, draftSchema]);

/** Its `pieces` are the most that can have been written, so that anyone can remove them without reading them. */
export type Draft = z.output<typeof draftSchema>;
/** Its pieces lie from the offset `start` up to `end`, perhaps among those of other writers. */
export type Manifest = z.output<typeof manifestSchema>;
export type Entry = Draft | Manifest;

function parseEntry(value: Buffer): Entry | undefined {
  try {
    return entrySchema.parse(JSON.parse(value.toString()));
  } catch {
    // It is damaged, or from a newer release. Either way it is left alone.
    return undefined;
  }
}

/** The drafts and manifests of one topic. Each refresh reads only what is new. */
export class Manifests {
  readonly topic: HistoryTopic;
  /** By key, in the order written. */
  readonly #entries = new Map<string, Entry>();
  #position = 0;
  #isOurs = false;

  constructor(topic: HistoryTopic) {
    this.topic = topic;
  }

  /** Newest first. */
  get retained(): Manifest[] {
    return retainedSnapshots([...this.#entries.values()].filter((entry) => 'end' in entry).reverse());
  }

  get garbage(): Entry[] {
    const retained = new Set(this.retained);
    return [...this.#entries.values()].filter((entry) =>
      'end' in entry ? !retained.has(entry) : Date.now() - entry.draftedAt > ABANDONED_AFTER_MS,
    );
  }

  /** Calls must not overlap. */
  async refresh(): Promise<void> {
    const end = await this.topic.endOf(MANIFEST_PARTITION);
    // Before Kafka 2.8, this is the only sign of a topic that was made again.
    if (end < this.#position) {
      this.#entries.clear();
      this.#position = 0;
    }
    for await (const records of this.topic.read(MANIFEST_PARTITION, this.#position, end))
      for (const { key, value } of records) this.#apply(key, value);
    this.#position = end;
  }

  #apply(key: string, value: Buffer | null): void {
    this.#isOurs ||= key.startsWith(PREFIX);
    if (!this.#isOurs) {
      const message = `The topic ${this.topic.name} is for this stream's snapshots, but holds other records. Choose another stream name or source.groupId.`;
      throw new ScorelineError('CONFLICT', message);
    }
    if (key.includes('/', PREFIX.length)) return;
    this.#entries.delete(key);
    const entry = value && parseEntry(value);
    if (entry && manifestKey(entry.id) === key) this.#entries.set(key, entry);
  }
}
