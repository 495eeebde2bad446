import { randomBytes } from 'node:crypto';
import { counted, type Logger, messageOf, ScorelineError } from '../../core/index.ts';
import { csvHeader, csvLines, encodeJson } from '../../formats/index.ts';
import { flatFrame, type Output, rowRange, takeOutput } from '../../frame/index.ts';
import type { Batch, Sink } from '../contract.ts';
import { CommitLog, type LogState } from './commit-log.ts';

export interface FileSinkOptions {
  /** The folder to write into. */
  readonly path: string;
  readonly format: 'json' | 'csv';
  /** Streams that share a folder each keep their own record of what they wrote. */
  readonly stream: string;
  readonly logger: Logger;
}

/** The batch without the results that an earlier run wrote. An aggregate's rows cannot be told apart by record. */
function unwritten({ output, ranges, sourceRows }: Batch, { marks }: LogState): Output {
  const writtenTo = (origin: string): number => marks.get(origin)?.end ?? 0;
  if (ranges.every(({ origin, start }) => writtenTo(origin) <= start)) return output;
  if (!sourceRows)
    return ranges.every(({ origin, end }) => writtenTo(origin) >= end) ? takeOutput(output, rowRange(0, 0)) : output;
  const { prefixes, prefixOf, numbers } = output.ids;
  const firstNew = prefixes.map((prefix) => writtenTo(prefix.slice(0, -1)));
  return takeOutput(
    output,
    rowRange(0, numbers.length).filter((row) => numbers[row] >= firstNew[prefixOf[row]]),
  );
}

/** One file for each batch, which appears whole or not at all, and never repeats a record after a crash. */
export class FileSink implements Sink {
  readonly #options: FileSinkOptions;
  readonly #log: CommitLog;
  readonly #writer = randomBytes(4).toString('hex');
  #stamp = 0;

  constructor(options: FileSinkOptions) {
    this.#options = options;
    this.#log = new CommitLog(options.path, options.stream);
  }

  async open(): Promise<void> {
    await this.#log.recover().catch((cause: unknown) => {
      if (cause instanceof ScorelineError) throw cause;
      throw new ScorelineError('IO_FAILED', `Cannot write into the folder ${this.#options.path}: ${messageOf(cause)}`);
    });
  }

  async addBatch(_batchId: number, batch: Batch): Promise<void> {
    const state = await this.#log.read();
    const output = unwritten(batch, state);
    const repeats = batch.length - output.values.length;
    if (repeats > 0) {
      const advice = `To write them again on purpose, remove ${this.#log.folder}.`;
      this.#options.logger.warn({}, `Left out ${counted(repeats, 'record')} that had been written before. ${advice}`);
    }
    if (output.values.length > 0) await this.#log.commit(state, batch.ranges, this.#nextName(), this.#encode(output));
  }

  /** Names sort in the order written. */
  #nextName(): string {
    this.#stamp = Math.max(Date.now(), this.#stamp + 1);
    return `part-${this.#stamp}-${this.#writer}.${this.#options.format === 'json' ? 'jsonl' : 'csv'}`;
  }

  #encode(output: Output): Buffer {
    if (this.#options.format === 'json') return encodeJson(output, '\n').bytes;
    const frame = flatFrame(output);
    return Buffer.from([csvHeader(frame.names), ...csvLines(frame), ''].join('\n'));
  }
}
