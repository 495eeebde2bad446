import { createHash, randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { z } from 'zod';
import { counted, type Logger, messageOf, ScorelineError } from '../../core/index.ts';
import { csvHeader, csvLines, encodeJson } from '../../formats/index.ts';
import { flatFrame, type Output, rowRange, takeOutput } from '../../frame/index.ts';
import { defineSink, type SinkContext } from '../connector.ts';
import type { Batch, Sink } from '../contract.ts';
import { CommitLog, type Entry, type LogState, type OutputFile } from './commit-log.ts';
import { compare } from './marks.ts';

export interface FileSinkOptions extends Pick<SinkContext, 'confirmOwner' | 'sourceChanged'> {
  /** The folder to write into. */
  readonly path: string;
  readonly format: 'json' | 'csv';
  /** Streams that share a folder each keep their own record of what they wrote. */
  readonly stream: string;
  readonly logger: Logger;
}

/** What is left to write of a batch, given the state of the log. */
interface Plan {
  readonly entry: Entry;
  /** Absent if nothing is left. */
  readonly output: Output | undefined;
  readonly warning?: string;
}

/** One file for each batch, which appears whole or not at all, and never repeats a record. */
export class FileSink implements Sink {
  readonly #options: FileSinkOptions;
  readonly #log: CommitLog;
  readonly #owner: string | undefined;
  /** A batch that loses the race to commit is mostly written again as it was. */
  readonly #encoded = new WeakMap<Output, OutputFile>();
  #written = 0;

  constructor(options: FileSinkOptions) {
    this.#options = options;
    this.#log = new CommitLog(options.path, options.stream);
    this.#owner = options.confirmOwner && randomUUID();
  }

  async open(): Promise<void> {
    const { path, sourceChanged } = this.#options;
    await this.#log
      .open(async (state) => {
        await this.#fence(state);
        // Marks that cannot identify their data are of the old source.
        const marks = state.marks.filter((mark) => !sourceChanged || mark.identity || mark.fingerprints);
        return { ...state, marks, owner: this.#owner };
      })
      .catch((cause: unknown) => {
        if (cause instanceof ScorelineError) throw cause;
        throw new ScorelineError('IO_FAILED', `Cannot write into the folder ${path}: ${messageOf(cause)}`);
      });
  }

  async addBatch(_batchId: number, batch: Batch): Promise<void> {
    for (;;) {
      const state = await this.#log.read();
      await this.#fence(state);
      const isRunningTotals = !batch.sourceRows && !batch.aggregateOf;
      const { entry, output, warning } = isRunningTotals ? this.#planTotals(batch, state) : this.#plan(batch, state);
      if (output && !(await this.#log.commit(state, { ...entry, owner: this.#owner }, this.#encode(output)))) continue;
      this.#written += output?.values.length ?? 0;
      if (warning) this.#options.logger.warn({}, warning);
      return;
    }
  }

  takeWritten(): number {
    const written = this.#written;
    this.#written = 0;
    return written;
  }

  /**
   * Takes the log from another owner only if the lease is confirmed after `state` was read. A successor opens the log
   * later than that, so its commit either follows this sink's commit, or makes it fail.
   */
  async #fence({ owner }: LogState): Promise<void> {
    if (owner !== this.#owner) await this.#options.confirmOwner?.();
  }

  #plan(batch: Batch, { marks }: LogState): Plan {
    const { newRows, unconfirmed, after } = compare(batch.source, marks);
    const entry = { marks: after };
    if (!newRows) return { entry, output: batch.output };

    const output = newRows.length > 0 ? resultsOf(batch, newRows) : undefined;
    const repeats = counted(batch.source.length - newRows.length, 'record');
    const warning =
      unconfirmed.length === 0
        ? `Left out ${repeats} that had been written before. To write them again on purpose, remove ${this.#log.folder}.`
        : `Left out ${repeats} whose ids had been written before. Nothing confirms that ${unconfirmed.join(', ')} still holds the same data. If the data is new, remove ${this.#log.folder} and read it again.`;
    return { entry, output: output?.values.length ? output : undefined, warning };
  }

  /** Totals replace those before them, so they are written whichever records they add, unless they were the last. */
  #planTotals({ output, ranges }: Batch, state: LogState): Plan {
    const hash = createHash('sha256').update(JSON.stringify(ranges)).update(this.#encode(output).bytes);
    const entry = { marks: state.marks, digest: hash.digest('base64url') };
    if (entry.digest !== state.digest) return { entry, output };
    return { entry, output: undefined, warning: 'Left out totals that are the same as the last that were written.' };
  }

  #encode(output: Output): OutputFile {
    const file = this.#encoded.get(output) ?? (this.#options.format === 'json' ? jsonFile(output) : csvFile(output));
    this.#encoded.set(output, file);
    return file;
  }
}

/** The results of these rows of the batch's source alone. */
function resultsOf({ output, sourceRows, aggregateOf }: Batch, rows: Int32Array): Output | undefined {
  if (!sourceRows) return aggregateOf?.(rows);
  const wanted = new Set(rows);
  return takeOutput(
    output,
    rowRange(0, sourceRows.length).filter((row) => wanted.has(sourceRows[row])),
  );
}

function jsonFile(output: Output): OutputFile {
  return { extension: 'jsonl', bytes: encodeJson(output, '\n').bytes };
}

function csvFile(output: Output): OutputFile {
  const frame = flatFrame(output);
  return { extension: 'csv', bytes: Buffer.from([csvHeader(frame.names), ...csvLines(frame), ''].join('\n')) };
}

export const fileSink = defineSink({
  summary: 'Writes a file for each micro-batch, which appears whole or not at all.',
  schema: z.strictObject({
    type: z.literal('file'),
    path: z.string().min(1).describe('The folder that gets a file for each micro-batch.'),
    format: z.enum(['json', 'jsonl', 'csv']).default('json').describe('JSON Lines, or CSV with a header.'),
  }),
  example: { type: 'file', path: 'scores', format: 'csv' },
  idempotent: true,
  access: ({ path }) => ({ files: [path] }),
  locations: ({ path }) => [{ kind: 'path', name: path }],
  create: ({ path, format }, { name: stream, baseDir, logger, confirmOwner, sourceChanged }) =>
    new FileSink({
      path: resolve(baseDir, path),
      format: format === 'csv' ? 'csv' : 'json',
      stream,
      logger,
      confirmOwner,
      sourceChanged,
    }),
});
