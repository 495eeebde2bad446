import { existsSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import type { Logger } from '../../core/index.ts';
import type { DataFile, DataOptions } from '../../formats/index.ts';
import type { CommitOutcome, OpenOptions, ReadOptions, Source, SourceBatch } from '../contract.ts';
import { FINISHED_ORIGINS_KEPT } from '../sinks/commit-log.ts';
import { type FilePart, joinParts, partsOf } from './file-parts.ts';
import { WatchedFolder } from './folder.ts';

export interface FileSourceOptions {
  readonly data: DataOptions;
  readonly baseDir: string;
  readonly maxFiles: number;
  readonly settleMs: number;
  /** Names in `data.columns` that a headerless file may leave out. */
  readonly optionalColumns?: readonly string[];
  /** Files and folders that the stream itself writes, and so must not read. */
  readonly exclude?: readonly string[];
  readonly logger: Logger;
}

/**
 * A name is remembered for a while after its file has gone, so that an editor's save or a brief unmount repeats
 * nothing. It outlasts the file sink's memory of it, or a new file of that name would be dropped there as a repeat.
 */
const GONE_NAMES_KEPT = 2 * FINISHED_ORIGINS_KEPT;

/** A position is the count of rows read or, once the file is finished, this negative number that holds its size. */
const finishedAt = (size: number): number => -1 - size;
const isFinished = (position: number | undefined): position is number => position !== undefined && position < 0;

/** The files that appear in a folder, each read once. Its caller stores the positions: see `positionsAfter`. */
export class FileSource implements Source {
  readonly #options: FileSourceOptions;
  readonly #warned = new Set<string>();
  /** In the order read. */
  #positions = new Map<string, number>();
  #folder!: WatchedFolder;
  #parts: AsyncGenerator<FilePart> | undefined;
  /** Read, but too long for the last batch. */
  #held: FilePart | undefined;

  constructor(options: FileSourceOptions) {
    this.#options = options;
  }

  async open({ once, resumeFrom = {} }: OpenOptions): Promise<void> {
    const { data, baseDir, settleMs, logger } = this.#options;
    const { path } = data;
    this.#positions = new Map(Object.entries(resumeFrom));
    this.#folder = new WatchedFolder({ path, baseDir, settleMs, once, logger, unread: (files) => this.#unread(files) });
    const full = resolve(baseDir, path);
    if (!/[*?[{]/.test(path) && !existsSync(full)) logger.warn({}, `${full} does not exist yet, so it has no files`);
  }

  async next({ maxRecords, signal }: ReadOptions): Promise<SourceBatch | undefined> {
    let parts = await this.#gather(maxRecords);
    while (parts.length === 0 && (await this.#folder.wait(signal))) parts = await this.#gather(maxRecords);
    if (parts.length === 0) return undefined;
    for (const { file, start, length, final } of parts)
      this.#positions.set(file.name, final ? finishedAt(file.size) : start + length);
    const positions = Object.fromEntries(this.#positions);
    return { ...joinParts(parts), positions: () => positions };
  }

  async commit(_batch: SourceBatch, write: () => Promise<void>): Promise<CommitOutcome> {
    await write();
    return 'committed';
  }

  async close(): Promise<void> {
    await this.#parts?.return(undefined);
  }

  async #gather(maxRecords: number): Promise<FilePart[]> {
    const parts: FilePart[] = [];
    for (let records = 0, files = 0; records < maxRecords && files < this.#options.maxFiles; ) {
      const part = this.#held ?? (await this.#nextPart(maxRecords));
      this.#held = part && records > 0 && records + part.length > maxRecords ? part : undefined;
      if (!part || this.#held) break;
      parts.push(part);
      records += part.length;
      if (part.final) files++;
    }
    return parts;
  }

  async #nextPart(maxRows: number): Promise<FilePart | undefined> {
    const { data, optionalColumns, logger } = this.#options;
    const { value } = (await this.#parts?.next()) ?? {};
    if (value) return value;
    const file = await this.#folder.take();
    if (!file) return undefined;
    const context = { optionalColumns, warn: (message: string) => logger.warn({}, message) };
    this.#parts = partsOf(file, data, context, { skipRows: this.#positions.get(file.name) ?? 0, maxRows });
    return this.#nextPart(maxRows);
  }

  #unread(listed: readonly DataFile[]): DataFile[] {
    const { exclude = [], logger } = this.#options;
    const files = listed.filter(({ path }) => !exclude.some((own) => path === own || path.startsWith(own + sep)));
    const present = new Set(files.map(({ name }) => name));
    // A folder that looks empty may only be unmounted.
    const gone = present.size > 0 ? [...this.#positions.keys()].filter((name) => !present.has(name)) : [];
    for (const name of gone.slice(0, -GONE_NAMES_KEPT)) this.#positions.delete(name);

    return files.filter(({ name, size }) => {
      const position = this.#positions.get(name);
      if (!isFinished(position)) return true;
      if (position !== finishedAt(size) && !this.#warned.has(name)) {
        this.#warned.add(name);
        logger.warn({}, `${name} has changed since it was read, and is not read again. Give new rows a new file name.`);
      }
      return false;
    });
  }
}
