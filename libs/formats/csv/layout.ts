import { counted, enforceLimit, quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import type { FileContext } from '../shared/files/contract.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import { Evidence } from '../shared/values/evidence.ts';
import { usualWidth } from './dialect.ts';
import { unguardFormula } from './encode.ts';
import { type Cells, columnNames, isHeader, isSubheading, titleRows, votes } from './header.ts';
import { hasShortHeader, requireFittingHeader, unnamedColumns } from './row-names.ts';
import { placeIn, type RecordSource, type SampledSource } from './source.ts';

/** Where a file's table is, as its first rows show. */
export interface Layout {
  /** Lines before the first row of data: any title, and the header. */
  readonly skipLines: number;
  /** One for each field of a row. */
  readonly names: readonly string[];
  /** How many columns at the start have no name in the header. */
  readonly unnamed?: number;
  /** The header's bytes, for skipping repeated headers. Absent if a row of data could look the same. */
  readonly header?: Buffer;
  /** The line of a row of words between the header and columns of numbers, such as their units. */
  readonly subheadingLine?: number;
  /** The first rows of every column together. */
  readonly neighbours: Evidence;
}

/** The width without the empty columns that a trailing separator makes. */
function usedWidth(rows: readonly Cells[], width: number): number {
  let used = width;
  while (used > 1 && rows.every((row) => !row[used - 1])) used--;
  return used;
}

function namesWithHeader(header: Cells, body: readonly Cells[], given: Cells | undefined): string[] {
  const own = columnNames(header.slice(0, usedWidth([header, ...body], header.length)).map(unguardFormula));
  if (given === undefined || given.length !== own.length) return own;
  const positions = new Map(own.map((name, column) => [nameKey(name), column]));
  const reordered = given.some((name, column) => (positions.get(nameKey(name)) ?? column) !== column);
  return reordered ? own : columnNames(given);
}

function namesWithoutHeader(
  { file, options, optionalColumns }: FileContext,
  rows: readonly Cells[],
  width: number,
): string[] {
  const fits = (names: Cells): boolean => names.length <= width && names.length >= usedWidth(rows, width);
  if (options.columns === undefined) {
    const declared = Object.keys(options.schema ?? {});
    const named = fits(declared) && !declared.some((name) => /^_c\d+$/.test(name));
    return columnNames(named ? declared : new Array(width).fill(''));
  }
  const optional = new Set(optionalColumns?.map(nameKey));
  const choices = [options.columns, options.columns.filter((name) => !optional.has(nameKey(name)))];
  const names = choices.find(fits) ?? choices.find((choice) => rows.some((row) => row.length === choice.length));
  if (names) return columnNames(names);
  throw new ScorelineError(
    'BAD_FILE',
    `${file.name} has ${counted(width, 'column')} and no header, but columns (--columns) gives ${counted(options.columns.length, 'name')}`,
  );
}

/** The lines that a record takes. A line break in a cell does not start a new row of a sheet. */
function linesOf({ unit }: RecordSource, record: Buffer): number {
  return unit === 'row' ? 1 : record.toString('latin1').split(/\r\n|\r|\n/).length;
}

/** The columns under a header, and how many of them at the start it leaves unnamed. */
function columnsOf(
  { options }: FileContext,
  header: Cells,
  body: readonly Cells[],
  { short, width, place }: { short: boolean; width: number; place: string },
): Pick<Layout, 'names' | 'unnamed'> {
  const { columns, mode } = options;
  if (columns?.length === width && usedWidth(body, width) > header.length) return { names: columnNames(columns) };
  requireFittingHeader(header, body, place, mode === 'permissive');
  const given = short && columns?.length === header.length - 1 ? ['', ...columns] : columns;
  const names = namesWithHeader(header, body, given);
  return { names, unnamed: names[0] === '_c0' ? unnamedColumns(header) : 0 };
}

export function detectLayout(context: FileContext, [source, sample]: SampledSource): Layout {
  const { options } = context;
  const width = usualWidth(sample);
  enforceLimit(FILE_LIMITS.columns, Math.max(...sample.widths), source.name);
  const rows = sample.lines.map((_, row) => sample.cells(row));
  const neighbours = new Evidence();
  if (rows.length === 0) return { skipLines: options.skipLines ?? 0, names: options.columns ?? [], neighbours };

  const top = options.skipLines === undefined ? titleRows(rows, sample.lines, width) : 0;
  if (top > 0 && !rows[0][0].startsWith('sep=')) {
    const title = quote(rows[0].find((cell) => cell !== '') ?? '');
    context.warn(
      `${source.name}: the table starts on ${source.unit} ${sample.lines[top]}, below ${title}. To change that, set skipLines (--skip-lines).`,
    );
  }
  const [first, ...body] = rows.slice(top);
  const place = placeIn(source, sample.lines[top]);
  // Under a short header, a name is one column to the left of its values.
  const short = hasShortHeader(first, { sample, top, rows: body }, source.delimiter);
  const aligned = short ? ['', ...first] : first;
  const headed = options.header ?? isHeader(aligned, body, options.columns, place);
  const titles = new Map(rows.slice(0, top + Number(headed)).map((_, row) => [row, undefined]));
  for (let column = 0; column < width; column++)
    neighbours.observe(sample, column, (line) => placeIn(source, line), titles);
  const above = sample.lines[top] - 1;
  if (!headed) return { skipLines: above, names: namesWithoutHeader(context, [first, ...body], width), neighbours };

  if (sample.faults.has(top)) throw new ScorelineError('BAD_FILE', `${place}: ${sample.faults.get(top)}`);
  const header = Buffer.from(sample.original(top));

  return {
    skipLines: above + linesOf(source, header),
    ...columnsOf(context, aligned, body, { short, width, place }),
    header: votes(aligned, body).names > 0 ? header : undefined,
    subheadingLine: body.length > 2 && isSubheading(body[0], body.slice(1)) ? sample.lines[top + 1] : undefined,
    neighbours,
  };
}
