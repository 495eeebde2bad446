import { counted, ScorelineError } from '../../core/index.ts';
import { isNumber, Shape, shapeOf } from '../shared/values/shapes.ts';
import type { Cells } from './header.ts';
import type { Records } from './records.ts';
import { BARE } from './splitter.ts';

/** Fewer rows than this may all have a stray delimiter by chance. */
const TELLING_ROWS = 3;

/** The rows of a sample below its header, which is row `top`. */
interface Body {
  readonly sample: Records;
  readonly top: number;
  readonly rows: readonly Cells[];
}

/**
 * Whether each row starts with a name for which the header has no field, as R's write.table leaves it. A delimiter at the
 * end of each row, or inside a value, also makes rows longer than their header, so the first fields must look like names.
 */
export function hasShortHeader(header: Cells, { sample, top, rows }: Body, delimiter: string): boolean {
  const longer = [...rows.keys()].filter((row) => rows[row].length === header.length + 1);
  const firsts = longer.map((row) => rows[row][0]);
  if (longer.length <= rows.length / 2 || firsts.includes('') || new Set(firsts).size < firsts.length) return false;
  const isQuoted = (row: number, column: number): boolean => sample.fields.kinds[sample.firsts[row] + column] !== BARE;
  const counts = firsts.every((name) => /^\d+$/.test(name));
  const reachEnd = longer.filter((row) => rows[row][header.length] !== '').length > longer.length / 2;

  // R quotes names and text, and never a number unless it is a row's name.
  if (isQuoted(top, 0) && longer.every((row) => isQuoted(top + 1 + row, 0))) {
    const hasBareNumber = (row: number): boolean =>
      rows[row].some((cell, column) => !isQuoted(top + 1 + row, column) && isNumber(shapeOf(cell)));
    if (longer.some(hasBareNumber) && (counts || reachEnd)) return true;
  }
  if (!reachEnd || longer.length < TELLING_ROWS) return false;
  if (delimiter === ',')
    return counts && firsts.every((name, row) => row === 0 || Number(name) > Number(firsts[row - 1]));
  return firsts.map(shapeOf).every((shape) => !isNumber(shape) || shape === Shape.whole || shape === Shape.padded);
}

/** How many columns at the start have no name. R's write.csv and pandas's to_csv put the row names there. */
export function unnamedColumns(header: Cells): number {
  return Math.max(
    0,
    header.findIndex((cell) => cell !== ''),
  );
}

/** Refuses a header that is too short for its rows. `permissive` would fill the columns from the left, and shift them. */
export function requireFittingHeader(header: Cells, rows: readonly Cells[], place: string, permissive: boolean): void {
  const longer = rows.filter((cells) => cells.slice(header.length).some((cell) => cell !== ''));
  const allAreLonger = longer.length === rows.length && rows.length >= TELLING_ROWS;
  if (!allAreLonger && !(permissive && longer.length > rows.length / 2)) return;
  throw new ScorelineError(
    'AMBIGUOUS_FILE',
    `${place}: the header has ${counted(header.length, 'name')}, but the rows have ${longer[0].length} fields, so their columns are unclear. Quote the values that hold the delimiter, or set header and name every column in columns (--header --columns).`,
  );
}
