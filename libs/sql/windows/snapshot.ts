/*
 * A timeline as chunks of bytes. Each chunk is the length of a JSON text, that text, padding to a multiple of 8, and doubles:
 * first the clock, then the interned texts, then the keys. A key's doubles are its fields, its header and its events.
 */
import { NUMBER_BYTES } from '../../frame/index.ts';
import { CHANGING_FIELDS, COUNT, copyDoubles, FIELDS, SAVED_FIELDS } from './key-store.ts';
import type { Key } from './key-table.ts';
import { MAP_ENTRY_BYTES } from './long-frames.ts';
import type { Timeline } from './timeline.ts';

const CHUNK_DOUBLES = 2 ** 17;
const TEXTS_PER_CHUNK = 2 ** 13;
const LENGTH_BYTES = 4;

interface Contents {
  readonly timeline: number;
  readonly clock?: true;
  readonly texts?: readonly (string | null)[];
  readonly keys?: readonly Key[];
}

const paddedLength = (jsonBytes: number): number => Math.ceil((LENGTH_BYTES + jsonBytes) / NUMBER_BYTES) * NUMBER_BYTES;

function chunkOf(contents: Contents, doubles: Float64Array = new Float64Array(0)): Buffer {
  const json = Buffer.from(JSON.stringify(contents));
  const head = Buffer.alloc(paddedLength(json.length));
  head.writeUInt32LE(json.length);
  json.copy(head, LENGTH_BYTES);
  return Buffer.concat([head, new Uint8Array(doubles.buffer, doubles.byteOffset, doubles.byteLength)]);
}

/**
 * Saves a timeline as it was when this was made, while records go on being added. An appended event lies beyond the count
 * that was noted for its key. Before any other change, the timeline has the key saved.
 */
export class TimelineSnapshot {
  readonly #timeline: Timeline;
  readonly #index: number;
  readonly #clock: Float64Array;
  readonly #texts: (string | null)[];
  /** The keys' changing fields as they were. The count of a key that has been saved is 0. */
  readonly #fields: Float64Array;
  readonly #ready: Buffer[] = [];
  #keys: Key[] = [];
  #doubles = new Float64Array(0);
  #length = 0;

  constructor(timeline: Timeline, index: number) {
    const { store, clock, interned } = timeline;
    this.#timeline = timeline;
    this.#index = index;
    this.#clock = clock.state.slice();
    this.#texts = interned.save();
    this.#fields = new Float64Array(store.table.slots * CHANGING_FIELDS);
    for (let slot = 0; slot < store.table.slots; slot++)
      copyDoubles(this.#fields, slot * CHANGING_FIELDS, store.fields, slot * FIELDS, CHANGING_FIELDS);
    timeline.beforeChange = (slot) => this.#save(slot);
  }

  *chunks(): Generator<Buffer> {
    const timeline = this.#index;
    yield chunkOf({ timeline, clock: true }, this.#clock);
    for (let start = 0; start < this.#texts.length; start += TEXTS_PER_CHUNK)
      yield chunkOf({ timeline, texts: this.#texts.slice(start, start + TEXTS_PER_CHUNK) });
    for (let slot = 0; slot < this.#fields.length / CHANGING_FIELDS; slot++) {
      this.#save(slot);
      while (this.#ready.length > 0) yield* this.#ready.splice(0);
    }
    this.#flush();
    yield* this.#ready.splice(0);
  }

  close(): void {
    this.#timeline.beforeChange = undefined;
  }

  #save(slot: number): void {
    const at = slot * CHANGING_FIELDS;
    const count = this.#fields[at + COUNT];
    if (!count) return;
    const { store, header, plan, frames } = this.#timeline;
    const sets = plan.collected.map((_, index) => frames.collected.get(slot)?.[index]);
    const region = header + count * plan.width;
    this.#makeRoom(SAVED_FIELDS + region + sets.reduce((sum, set) => sum + 1 + (set?.size ?? 0), 0));
    this.#keys.push(store.table.keyAt(slot));
    this.#append(this.#fields, at, CHANGING_FIELDS);
    this.#append(store.fields, slot * FIELDS + CHANGING_FIELDS, SAVED_FIELDS - CHANGING_FIELDS);
    store.locate(slot);
    this.#append(store.data, store.at, region);
    for (const set of sets) {
      this.#doubles[this.#length++] = set?.size ?? 0;
      for (const value of set ?? []) this.#doubles[this.#length++] = value;
    }
    this.#fields[at + COUNT] = 0;
  }

  #makeRoom(doubles: number): void {
    if (this.#length + doubles <= this.#doubles.length) return;
    this.#flush();
    if (doubles > this.#doubles.length || this.#doubles.length > CHUNK_DOUBLES)
      this.#doubles = new Float64Array(Math.max(doubles, Math.min(CHUNK_DOUBLES, 8 * this.#timeline.events)));
  }

  #append(from: Float64Array, start: number, length: number): void {
    copyDoubles(this.#doubles, this.#length, from, start, length);
    this.#length += length;
  }

  #flush(): void {
    if (this.#keys.length === 0) return;
    this.#ready.push(chunkOf({ timeline: this.#index, keys: this.#keys }, this.#doubles.subarray(0, this.#length)));
    this.#keys = [];
    this.#length = 0;
  }
}

function loadKeys(timeline: Timeline, keys: readonly Key[], doubles: Float64Array): void {
  const { store, header, plan, frames } = timeline;
  let next = 0;
  const take = (into: Float64Array, at: number, length: number): void => {
    copyDoubles(into, at, doubles, next, length);
    next += length;
  };
  const takeSet = (): Set<number> => {
    const size = doubles[next];
    next += 1 + size;
    timeline.bytes += size * MAP_ENTRY_BYTES;
    return new Set(doubles.subarray(next - size, next));
  };
  for (const key of keys) {
    const count = doubles[next + COUNT];
    const slot = store.add(key, count);
    take(store.fields, slot * FIELDS, SAVED_FIELDS);
    take(store.data, store.at, header + count * plan.width);
    timeline.events += count;
    const sets = plan.collected.map(takeSet);
    if (sets.some(({ size }) => size > 0)) frames.collected.set(slot, sets);
  }
}

/** Adds a chunk to timelines that began empty. Chunks must come in the order in which they were written. */
export function loadChunk(timelines: readonly Timeline[], chunk: Buffer): void {
  const jsonBytes = chunk.readUInt32LE();
  const contents: Contents = JSON.parse(chunk.toString('utf8', LENGTH_BYTES, LENGTH_BYTES + jsonBytes));
  const rest = chunk.subarray(paddedLength(jsonBytes));
  const aligned = rest.byteOffset % NUMBER_BYTES === 0 ? rest : new Uint8Array(rest);
  const doubles = new Float64Array(aligned.buffer, aligned.byteOffset, aligned.length / NUMBER_BYTES);
  const timeline = timelines[contents.timeline];
  if (contents.clock) timeline.clock.state.set(doubles);
  if (contents.texts) timeline.interned.load(contents.texts);
  if (contents.keys) loadKeys(timeline, contents.keys, doubles);
}
