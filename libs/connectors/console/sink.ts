import type { Writable } from 'node:stream';
import { z } from 'zod';
import { type Cell, counted, formatNumber, formatTable } from '../../core/index.ts';
import { encodeJson } from '../../formats/index.ts';
import { type Column, flatFrame, isRecord, toJson, type Value, valueAt, vectorAt } from '../../frame/index.ts';
import { defineDeadLetterSink, defineSink } from '../connector.ts';
import type { Batch, DeadLetterSink, Sink } from '../contract.ts';
import { letterLines } from '../file/dead-letters.ts';

export interface ConsoleOptions {
  readonly format: 'table' | 'json';
  /** The most rows of a batch that a table shows. */
  readonly numRows?: number;
}

/** Resolves once the text has left the process, so a slow reader slows the stream and nothing piles up. */
function print(out: Writable, text: string | Buffer): Promise<void> {
  return new Promise((resolve, reject) => out.write(text, (error) => (error ? reject(error) : resolve())));
}

/** An explanation as `amount = 950 (+2.1), hour = 3 (-0.4)`. Undefined for any other value. */
function reasonsIn(value: Value): string | undefined {
  if (!isRecord(value) || typeof value.base !== 'number' || !Array.isArray(value.reasons)) return undefined;
  const reasons = value.reasons.flatMap((reason) => {
    if (!isRecord(reason) || typeof reason.contribution !== 'number') return [];
    const shown = typeof reason.value === 'number' ? formatNumber(reason.value) : toJson(reason.value);
    return `${reason.input} = ${shown} (${reason.contribution < 0 ? '' : '+'}${Number(reason.contribution.toPrecision(2))})`;
  });
  return reasons.length === value.reasons.length ? reasons.join(', ') : undefined;
}

function cellAt(column: Column, row: number): Cell {
  if (column.type === 'vector') return `[${vectorAt(column, row).map(formatNumber).join(', ')}]`;
  const value = valueAt(column, row);
  return typeof value === 'object' && value !== null ? (reasonsIn(value) ?? toJson(value)) : value;
}

function table(batchId: number, { length, output }: Batch, numRows = length): string {
  const { names, columns } = flatFrame(output);
  const shown = Math.min(length, numRows);
  const rows = Array.from({ length: shown }, (_, row) => columns.map(([, column]) => cellAt(column, row)));
  const size = `${shown < length ? `the first ${shown} of ` : ''}${counted(length, 'row')}`;
  return `Batch ${batchId}: ${size}\n${formatTable(names, rows)}\n`;
}

export function printResults({ format, numRows }: ConsoleOptions, out: Writable = process.stdout): Sink {
  return {
    addBatch: (batchId, batch) =>
      print(out, format === 'json' ? encodeJson(batch.output, '\n').bytes : table(batchId, batch, numRows)),
  };
}

export function printDeadLetters({ format }: ConsoleOptions, out: Writable = process.stdout): DeadLetterSink {
  return {
    addBatch(batchId, batch) {
      if (format === 'json') return print(out, letterLines(batch));
      const rows = batch.letters.map(({ id, code, message }) => [id, code, message]);
      const title = `Batch ${batchId}: ${counted(rows.length, 'dead letter')}`;
      return print(out, `${title}\n${formatTable(['id', 'code', 'message'], rows)}\n`);
    },
  };
}

const type = z.literal('console');
const format = z.enum(['table', 'json']).default('table').describe('A table, or one JSON record a line.');

export const consoleSink = defineSink({
  summary: 'Prints results to the standard output.',
  schema: z.strictObject({
    type,
    format,
    numRows: z.int().min(1).optional().describe('The most rows of a batch that a table shows. All by default.'),
  }),
  example: { type: 'console', numRows: 5 },
  idempotent: false,
  access: () => ({ files: [] }),
  create: (spec) => printResults(spec),
});

export const consoleDeadLetters = defineDeadLetterSink({
  summary: 'Prints dead letters to the standard output.',
  schema: z.strictObject({ type, format }),
  example: { type: 'console' },
  idempotent: false,
  access: () => ({ files: [] }),
  create: (spec) => printDeadLetters(spec),
});
