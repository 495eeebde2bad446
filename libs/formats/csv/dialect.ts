import type { Piece } from '../shared/files/bytes.ts';
import { type DataOptions, delimiterOf } from '../shared/files/options.ts';
import { isWords, Shape, shapeOf } from '../shared/values/shapes.ts';
import { RecordReader, type Records } from './records.ts';
import { BARE, type Dialect, ESCAPED } from './splitter.ts';

/** In order of preference, where two do equally well. */
const DELIMITERS = ['\t', ';', ',', '|', '||', '::', '\x01'];
export const SAMPLE_RECORDS = 200;
const SAMPLE_BYTES = 1 << 18;
const TYPED_RECORDS = 12;

export function readSample(text: Piece, dialect: Dialect, skipLines: number): Records {
  for (const size of [SAMPLE_BYTES, text.bytes.length]) {
    const last = text.last && size >= text.bytes.length;
    const records = new RecordReader(dialect, skipLines).read(text.bytes.subarray(0, size), last, SAMPLE_RECORDS);
    if (last || records.length >= TYPED_RECORDS) return records;
  }
  return new RecordReader(dialect, skipLines).read(text.bytes, true, SAMPLE_RECORDS);
}

/** The commonest number of fields. Titles are narrow, so the wider wins a tie. */
export function usualWidth({ widths }: Records): number {
  const counts = new Map<number, number>();
  for (const width of widths) counts.set(width, (counts.get(width) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** The result of reading the file's first rows in one dialect. */
interface Trial {
  readonly dialect: Dialect;
  readonly records: Records;
  readonly width: number;
  /** The share of records that are well formed and of the usual width. */
  readonly regular: number;
  /** The share of cells that are numbers, dates or booleans. */
  readonly typed: number;
}

function tryDialect(text: Piece, dialect: Dialect, skipLines: number): Trial {
  const records = readSample(text, dialect, skipLines);
  const width = usualWidth(records);
  const rows = [...records.widths.keys()].filter((row) => records.widths[row] === width && !records.faults.has(row));
  const shapes = rows.slice(-TYPED_RECORDS).flatMap((row) => records.cells(row).slice(0, 200).map(shapeOf));
  const typed =
    shapes.filter((shape) => shape !== Shape.missing && !isWords(shape)).length / Math.max(1, shapes.length);
  return { dialect, records, width, regular: rows.length / Math.max(1, records.length), typed };
}

/** Apostrophes quote only if no double quote does, and every field that starts with one also ends with one. */
function bestQuoting(text: Piece, delimiter: string, options: DataOptions): Trial {
  const attempt = (quote: string, backslash: boolean): Trial =>
    tryDialect(text, { delimiter, quote, backslash }, options.skipLines ?? 0);
  const has = ({ records: { fields } }: Trial, test: (kind: number) => boolean): boolean =>
    fields.kinds.subarray(0, fields.count).some(test);
  const backslash = options.escape === 'backslash';
  let best = attempt(options.quote === 'none' ? '' : (options.quote ?? '"'), backslash);
  if (!options.quote && text.bytes.includes("'") && !has(best, (kind) => kind !== BARE)) {
    const single = attempt("'", backslash);
    const spansLines = single.records.length < best.records.length;
    if (single.records.faults.size === 0 && !spansLines && has(single, (kind) => kind !== BARE)) best = single;
  }
  if (!options.escape && best.records.faults.size > 0) {
    const escaped = attempt(best.dialect.quote, true);
    if (escaped.records.faults.size < best.records.faults.size && has(escaped, (kind) => kind === ESCAPED))
      best = escaped;
  }
  return best;
}

/** The dialect under which the file's first rows are most like a table. */
export function detectDialect(text: Piece, options: DataOptions): Dialect {
  const declared = /^"?sep=(.)"?[\r\n]/.exec(text.bytes.toString('utf8', 0, 12))?.[1];
  const given = options.delimiter ?? (options.format === 'tsv' ? '\t' : declared);
  if (given !== undefined) return bestQuoting(text, delimiterOf(given), options).dialect;

  const head = text.bytes.subarray(0, SAMPLE_BYTES);
  const trials = DELIMITERS.filter((delimiter) => delimiter === ',' || head.includes(delimiter)).map((delimiter) =>
    bestQuoting(text, delimiter, options),
  );
  const score = (trial: Trial): number => trial.regular + trial.typed / 4;
  const [best] = trials.filter((trial) => trial.width > 1).sort((a, b) => score(b) - score(a));
  if (best?.regular > 0.9) return best.dialect;

  // Words have spaces too, so spaces separate only where they give numbers, and nearly every row agrees.
  const spaced = bestQuoting(text, ' ', options);
  const headed = trials.find((trial) => trial.records.widths[0] > 1);
  const startsTable = spaced.records.widths[0] > 1 && (spaced.regular > 0.9 || spaced.typed > 0.6);
  if (spaced.width > 1 && spaced.typed > 0 && startsTable && score(spaced) > (best ? score(best) : 0)) {
    const single = trials.find((trial) => trial.width === 1 && trial.typed === 1);
    if (!single && (best || !headed)) return spaced.dialect;
  }
  return (best ?? headed ?? trials.find((trial) => trial.dialect.delimiter === ',') ?? spaced).dialect;
}
