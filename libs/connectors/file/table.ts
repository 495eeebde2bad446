import { z } from 'zod';
import { counted, every, hasCode, messageOf, quote, ScorelineError } from '../../core/index.ts';
import { type DataFile, type DataOptions, dataKeys, findFiles, readTableAs } from '../../formats/index.ts';
import type { FoundRows, KeyedRows, TableShape } from '../../frame/index.ts';
import { defineTable, type LiveTable, type TableContext, type TableHealth } from '../table.ts';

const CHECK_EVERY_MS = 500;

const stampOf = (files: readonly DataFile[]): string =>
  JSON.stringify(files.map(({ path, size, modified, changed }) => [path, size, modified, changed]));

interface Loaded {
  readonly rows: KeyedRows;
  readonly stamp: string;
  readonly changedAt: number;
}

async function load(options: DataOptions, shape: TableShape, context: TableContext): Promise<Loaded> {
  const { baseDir, logger, closed } = context;
  const files = await findFiles(options.path, baseDir);
  const warn = (message: string): void => logger.warn({}, message);
  const { latest } = await readTableAs(options, shape, { files, signal: closed, warn });
  if (stampOf(await findFiles(options.path, baseDir)) !== stampOf(files))
    throw new ScorelineError('TABLE_UNAVAILABLE', `${options.path} changed while it was being read`);
  logger.info({}, `Read ${counted(latest.size, 'row')} of the table ${quote(shape.name)} from ${options.path}`);
  return {
    rows: latest,
    stamp: stampOf(files),
    changedAt: files.reduce((last, file) => Math.max(last, file.modified), 0),
  };
}

class FileTable implements LiveTable {
  readonly shape: TableShape;
  readonly #options: DataOptions;
  readonly #context: TableContext;
  #loaded: Loaded;
  #currentAt = Date.now();
  /** The files at the last check, and those that were last refused. */
  #seen: string | undefined;
  #refused: string | undefined;
  #problem: string | undefined;

  constructor(loaded: Loaded, options: DataOptions, context: TableContext) {
    this.shape = loaded.rows.shape;
    this.#loaded = loaded;
    this.#options = options;
    this.#context = context;
    void every(CHECK_EVERY_MS, context.closed, () => this.#check().catch((error: unknown) => this.#keepOldRows(error)));
  }

  find(keys: readonly (string | null)[]): FoundRows {
    return this.#loaded.rows.find(keys);
  }

  health(): TableHealth {
    const { rows, changedAt } = this.#loaded;
    const problems = this.#problem === undefined ? [] : [this.#problem];
    return { held: { rows: rows.size, bytes: rows.bytes }, currentAt: this.#currentAt, changedAt, problems };
  }

  async #check(): Promise<void> {
    const checkedAt = Date.now();
    const stamp = stampOf(await findFiles(this.#options.path, this.#context.baseDir));
    const settled = stamp === this.#seen;
    this.#seen = stamp;
    if (stamp !== this.#loaded.stamp) {
      // A file that is still being written may be valid, and yet lack most of its rows.
      if (!settled || stamp === this.#refused) return;
      this.#loaded = await load(this.#options, this.shape, this.#context).catch((error: unknown) => {
        // The operating system's refusals, such as too many open files, may pass with no change to the file.
        if (error instanceof ScorelineError && !hasCode(error, 'IO_FAILED')) this.#refused = stamp;
        throw error;
      });
    }
    this.#currentAt = checkedAt;
    this.#problem = undefined;
  }

  #keepOldRows(error: unknown): void {
    const title = `The table ${quote(this.shape.name)}`;
    const problem = `keeps its old rows: ${messageOf(error).replace(`${title}: `, '')}`;
    if (problem !== this.#problem && !this.#context.closed.aborted)
      this.#context.logger.warn({}, `${title} ${problem}`);
    this.#problem = problem;
  }
}

export const fileTable = defineTable({
  summary:
    'Files that are held in memory, and read again when they change. If the new ones are bad, the old rows stay.',
  schema: z.strictObject({ type: z.literal('file'), ...dataKeys }),
  example: { type: 'file', path: 'customers.csv' },
  access: ({ path }) => ({ files: [path] }),
  open: async ({ type: _type, ...options }, shape, context) =>
    new FileTable(await load(options, shape, context), options, context),
});
