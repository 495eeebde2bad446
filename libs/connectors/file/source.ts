import { existsSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { z } from 'zod';
import { hasCode, type Logger, quote } from '../../core/index.ts';
import { type DataFile, type DataOptions, dataKeys, listFiles } from '../../formats/index.ts';
import { duration, durationMs } from '../../spec/index.ts';
import { defineSource } from '../connector.ts';
import type { Commit, OpenOptions, ReadOptions, Source, SourceBatch } from '../contract.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';
import { WatchedFolder } from './folder.ts';
import { FileHistory } from './history.ts';
import { FileLog } from './log.ts';
import { PartList } from './part-list.ts';
import { type FilePart, type FileStart, joinParts, partsOf } from './parts.ts';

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

/** After a copy or a remount every old file is hashed again. New files wait this long for that at each listing. */
const HASHING_BUDGET_MS = 1000;

/** The size of a replay's batches, until the stream has asked for a batch of its own. */
const DEFAULT_MAX_RECORDS = 50_000;

function unlessCancelled(error: unknown): undefined {
  if (!hasCode(error, 'CANCELLED')) throw error;
}

/** The files that appear in a folder, each read once. The engine stores the positions: see `positionsAfter`. */
export class FileSource implements Source {
  readonly log: FileLog;
  readonly #options: FileSourceOptions;
  #history!: FileHistory;
  #folder!: WatchedFolder;
  #parts: AsyncGenerator<FilePart> | undefined;
  /** Read, but too large for the last batch. */
  #carriedOver: FilePart | undefined;
  #maxRecords = DEFAULT_MAX_RECORDS;

  constructor(options: FileSourceOptions) {
    this.#options = options;
    this.log = new FileLog({
      list: () => listFiles(options.data.path, options.baseDir),
      positionOf: (name) => this.#history.positionOf(name),
      // The stream has given the file's warnings already.
      partsOf: (start) => this.#partsOf(start, this.#maxRecords, () => {}),
      newPartList: () => new PartList(this.#maxRecords, options.maxFiles),
    });
  }

  async open({ once, resumeFrom = {} }: OpenOptions): Promise<void> {
    const { data, baseDir, settleMs, logger } = this.#options;
    const { path } = data;
    this.#history = new FileHistory(resumeFrom, logger);
    const budgetMs = once ? Number.POSITIVE_INFINITY : HASHING_BUDGET_MS;
    this.#folder = new WatchedFolder({
      path,
      baseDir,
      settleMs,
      once,
      logger,
      unread: (files, signal) => this.#unread(files, budgetMs, signal),
      isPartlyRead: ({ name }) => this.#history.positionOf(name)?.finished === false,
    });
    const full = resolve(baseDir, path);
    if (!/[*?[{]/.test(path) && !existsSync(full)) logger.warn({}, `${full} does not exist yet, so it has no files`);
    this.log.start(resumeFrom);
  }

  async next(options: ReadOptions): Promise<SourceBatch | undefined> {
    const history = this.#history;
    this.#maxRecords = options.maxRecords;
    let parts = await this.#gather(options);
    // A batch of no records stores what hashing has found.
    while (parts.length === 0 && !history.unsaved) {
      if (!(await this.#folder.wait(options.signal, () => history.unsaved))) return undefined;
      parts = await this.#gather(options);
    }
    for (const part of parts) history.advance(part);
    const positions = history.save();
    const batch = { ...joinParts(parts), positions: () => positions };
    return batch.length > 0 ? { ...batch, span: this.log.noteRead(positions) } : batch;
  }

  /** The engine has stored the positions by the time it calls `finish`. */
  beginCommit(batch: SourceBatch): Commit {
    return {
      finish: async () => {
        this.log.noteCommitted(batch);
        return 'committed';
      },
    };
  }

  async close(): Promise<void> {
    await this.#parts?.return(undefined);
  }

  async #gather({ maxRecords, signal }: ReadOptions): Promise<FilePart[]> {
    const list = new PartList(maxRecords, this.#options.maxFiles);
    while (!list.full) {
      const part = this.#carriedOver ?? (await this.#nextPart(maxRecords, signal));
      this.#carriedOver = part && !list.add(part) ? part : undefined;
      if (!part || this.#carriedOver) break;
    }
    return list.parts;
  }

  async #nextPart(maxRows: number, signal: AbortSignal): Promise<FilePart | undefined> {
    const { value } = (await this.#parts?.next()) ?? {};
    if (value) return value;
    const file = await this.#folder.take();
    const start = file && (await this.#history.startOf(file, signal).catch(unlessCancelled));
    if (!start) return undefined;
    this.#parts = this.#partsOf(start, maxRows, (message) => this.#options.logger.warn({}, message));
    return this.#nextPart(maxRows, signal);
  }

  #partsOf(start: FileStart, maxRows: number, warn: (message: string) => void): AsyncGenerator<FilePart> {
    const { data, optionalColumns } = this.#options;
    return partsOf(start, data, { optionalColumns, warn }, maxRows);
  }

  async #unread(listed: readonly DataFile[], budgetMs: number, signal: AbortSignal): Promise<DataFile[]> {
    const { exclude = [] } = this.#options;
    const files = listed.filter(({ path }) => !exclude.some((own) => path === own || path.startsWith(own + sep)));
    this.#history.forgetGone(files);
    await this.#history.reportChanges(files, budgetMs, signal).catch(unlessCancelled);
    return files.filter((file) => !this.#history.isFinished(file));
  }
}

export const fileSource = defineSource({
  summary: 'Reads each file that appears in a folder, once.',
  schema: z.strictObject({
    type: z.literal('file'),
    ...dataKeys,
    maxFilesPerTrigger: z
      .int()
      .min(1)
      .max(CONNECTOR_LIMITS.filesPerBatch.max)
      .default(CONNECTOR_LIMITS.filesPerBatch.max)
      .describe('The most files in one micro-batch.'),
    settle: duration.default('1s').describe('How long a file must have stopped changing before it is read.'),
  }),
  example: { type: 'file', path: 'sightings' },
  position: 'checkpoint',
  access: ({ path }) => ({ files: [path] }),
  locations: ({ path }) => [{ kind: 'path', name: path }],
  describe: ({ path }) => `the files at ${quote(path)}`,
  create({ type: _, maxFilesPerTrigger: maxFiles, settle, ...options }, { layout = {}, baseDir, exclude, logger }) {
    const { optionalColumns, ...trained } = layout;
    const data = { ...trained, ...options };
    return new FileSource({ data, optionalColumns, baseDir, maxFiles, settleMs: durationMs(settle), exclude, logger });
  },
});
