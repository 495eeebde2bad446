import { stat } from 'node:fs/promises';
import { unlessMissing } from '../../core/index.ts';
import type { DataFile } from '../../formats/index.ts';
import type { SourceBatch } from '../contract.ts';
import type { Offsets, Replay, ReplayOptions } from '../log.ts';
import { contentOf, UNREADABLE } from './history.ts';
import { ALL_FILES, FINISHED, originOf, parseOrigin } from './offsets.ts';
import type { PartList } from './part-list.ts';
import { type FilePart, type FileStart, firstRows, joinParts } from './parts.ts';
import { type FilePosition, stampOf } from './positions.ts';

/** How the stream itself finds and reads its files. */
export interface FileReading {
  list(): Promise<DataFile[]>;
  positionOf(name: string): FilePosition | undefined;
  partsOf(start: FileStart): AsyncIterable<FilePart>;
  newPartList(): PartList;
}

/** A part, and the offset of its origin after it. */
interface Step {
  readonly origin: string;
  readonly part: FilePart;
  readonly offset: number;
}

/** Reads the rows between two sets of offsets again, from the files that still hold what was read. */
export class FileReplay implements Replay<SourceBatch> {
  readonly truncated = new Set<string>();
  readonly batches: AsyncIterable<SourceBatch>;
  readonly #reading: FileReading;
  readonly #to: Offsets;
  readonly #signal: AbortSignal;
  /** Where the replay begins in each origin of `to`. */
  readonly #from: Offsets;

  constructor(reading: FileReading, { from, to, signal }: ReplayOptions) {
    this.#reading = reading;
    this.#to = to;
    this.#signal = signal;
    // A position from the first release gains its digest when its file is hashed, and is still the same position.
    const unhashed = (origin: string): string => originOf({ ...parseOrigin(origin), digest: '' });
    const origins = Object.keys(to);
    this.#from = Object.fromEntries(origins.map((at) => [at, from[at] ?? from[unhashed(at)] ?? { offset: 0 }]));
    // The stream has forgotten how far it got in a file that was replaced before its end.
    const known = new Set([...origins, ...origins.map(unhashed)]);
    for (const [origin, { offset }] of Object.entries(from))
      if (offset > 0 && offset !== FINISHED && !known.has(origin)) this.truncated.add(origin);
    this.batches = this.#batches();
  }

  async *#batches(): AsyncGenerator<SourceBatch> {
    let [before, list] = [this.#from, this.#reading.newPartList()];
    const reached = { ...before };
    const batchUpTo = (after: Offsets): SourceBatch => {
      const span = { before, after, isVoid: () => false };
      return { ...joinParts(list.parts), span: () => span };
    };
    for await (const { origin, part, offset } of this.#steps()) {
      this.#signal.throwIfAborted();
      if (part.length > 0 && (list.full || !list.add(part))) {
        const after = { ...reached };
        yield batchUpTo(after);
        [before, list] = [after, this.#reading.newPartList()];
        list.add(part);
      }
      reached[origin] = { offset };
    }
    this.#signal.throwIfAborted();
    if (list.parts.length > 0) yield batchUpTo(this.#to);
  }

  async *#steps(): AsyncGenerator<Step> {
    const owed = Object.entries(this.#to).filter(
      ([origin, { offset }]) => origin !== ALL_FILES && this.#from[origin].offset < offset,
    );
    const files = new Map((owed.length > 0 ? await this.#reading.list() : []).map((file) => [file.name, file]));
    for (const [origin, { offset: end }] of owed) {
      const { name, digest } = parseOrigin(origin);
      // The stream could not open it, so it gave no rows.
      if (digest === UNREADABLE) continue;
      const start = await this.#asItWas(files.get(name), digest);
      if (start) yield* this.#stepsOf(origin, { ...start, skipRows: this.#from[origin].offset }, end);
      // A file that goes or changes while it is read just gives other rows, or fewer.
      if (!start || !(await this.#asItWas(await statAgain(start.file), digest))) this.truncated.add(origin);
    }
  }

  async *#stepsOf(origin: string, start: FileStart, end: number): AsyncGenerator<Step> {
    for await (const part of this.#reading.partsOf(start)) {
      const reached = part.start + part.length;
      if (reached >= end) return yield { origin, part: firstRows(part, end - part.start), offset: end };
      if (part.final && end !== FINISHED) this.truncated.add(origin);
      yield { origin, part, offset: part.final ? end : reached };
    }
  }

  /** The file as it was read, which for one that has grown is its beginning. Undefined if that is no longer there. */
  async #asItWas(file: DataFile | undefined, digest: string): Promise<Omit<FileStart, 'skipRows'> | undefined> {
    if (!file) return undefined;
    const position = this.#reading.positionOf(file.name);
    const known = position?.content;
    if (known?.digest === digest && known.stamp === stampOf(file)) return { file, content: known };
    const size = known?.size ?? (position?.finished ? position.size : file.size);
    const asItWas = { ...file, size: Math.min(size, file.size) };
    const content = await contentOf(asItWas, this.#signal).finally(() => this.#signal.throwIfAborted());
    // With no digest there is only the size to go by.
    const isSame = digest === '' ? file.size === size : content.digest === digest;
    return isSame ? { file: asItWas, content } : undefined;
  }
}

async function statAgain(file: DataFile): Promise<DataFile | undefined> {
  const now = await unlessMissing(stat(file.path));
  return now && { ...file, size: now.size, modified: now.mtimeMs, changed: now.ctimeMs };
}
