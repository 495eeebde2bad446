import { ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { isDate, isNumber, isWords, Shape, shapeOf } from '../shared/values/shapes.ts';

export type Cells = readonly string[];

const BODY_ROWS = 50;

/** Whether most of a column's values are numbers, dates or booleans. */
function isTyped(body: readonly Cells[], column: number): boolean {
  const shapes = body.slice(0, BODY_ROWS).map((row) => shapeOf(row[column] ?? ''));
  const filled = shapes.filter((shape) => shape !== Shape.missing);
  return filled.filter(isWords).length * 2 < filled.length;
}

/** Counts the cells that suggest a header (words above a typed column), and those that suggest data (typed values). */
export function votes(row: Cells, body: readonly Cells[]): { names: number; values: number; typedColumns: number } {
  const shapes = row.map(shapeOf);
  const typed = row.map((_, column) => isTyped(body, column));
  return {
    names: shapes.filter((shape, column) => isWords(shape) && typed[column]).length,
    values: shapes.filter((shape) => isNumber(shape) || isDate(shape) || shape === Shape.boolean).length,
    typedColumns: typed.filter(Boolean).length,
  };
}

/** Whether a row of numbers is a header: years across the top, or the 0, 1, 2 that pandas writes above fractions. */
function countsUp(row: Cells, body: readonly Cells[]): boolean {
  const columns = [...row.keys()].filter((column) => isNumber(shapeOf(row[column])));
  const numbers = columns.map((column) => Number(row[column]));
  const below = body.slice(0, BODY_ROWS).flatMap((cells) => columns.map((column) => cells[column] ?? ''));
  if (numbers.length < 2 || below.length === 0 || columns.some((column) => !/^\d+$/.test(row[column]))) return false;
  const isYear = (value: number): boolean => value >= 1900 && value <= 2100;
  if (numbers.every((value, index) => isYear(value) && (index === 0 || value > numbers[index - 1])))
    return !below.map(Number).every(isYear);
  return (
    numbers.length > 2 && numbers.every((value, index) => value === index) && below.every((cell) => !/^\d+$/.test(cell))
  );
}

/** Whether the first row names the columns. `given` are names from the options. */
export function isHeader(row: Cells, body: readonly Cells[], given: Cells | undefined, place: string): boolean {
  const known = new Set(given?.map(nameKey));
  if (row.filter((cell) => known.has(nameKey(cell))).length * 2 > row.length) return true;
  const { names, values } = votes(row, body);
  if (values === 0 && names > 0) return true;
  if (values === 0) {
    const recurs = row.filter((cell, column) => cell !== '' && body.some((cells) => cells[column] === cell));
    const repeatsHeader = body.some((cells) => cells.join() === row.join()) && row.length > 1 && recurs.length > 2;
    return given === undefined && (recurs.length === 0 || (repeatsHeader && new Set(row).size === row.length));
  }
  if (countsUp(row, body)) return true;
  if (names === 0 || given !== undefined) return false;
  if (names >= values) return true;
  throw new ScorelineError(
    'AMBIGUOUS_FILE',
    `${place} may be a header or a row of data: it has both words and numbers above columns of numbers. Set header (--header) to true or false.`,
  );
}

/** Whether the row below the header has words above many typed columns, or has those words and nothing else. */
export function isSubheading(row: Cells, body: readonly Cells[]): boolean {
  const { names, values, typedColumns } = votes(row, body);
  const filled = row.filter((cell) => shapeOf(cell) !== Shape.missing).length;
  // Quantities that have no unit.
  if (row.includes('') && row.every((cell) => cell === '' || cell === '-')) return true;
  if (names === 0 || values > 0) return false;
  return names >= Math.max(2, typedColumns / 2) || (names === filled && filled < row.length);
}

/** How many rows above the header are a title or export details. They have few cells, and a header follows them. */
export function titleRows(rows: readonly Cells[], lines: readonly number[], width: number): number {
  const filled = (row: Cells): number => row.filter((cell) => cell !== '').length;
  let onlyTitles = true;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    const count = filled(row);
    if (index > 0 && count > width / 2 && row.length >= width - 1 && !row[0].startsWith('#')) {
      const { names, values } = votes(row, rows.slice(index + 1));
      const apart = lines[index] > lines[index - 1] + 1;
      if (values === 0 && (names > 0 || (count >= width - 1 && (onlyTitles || apart)))) return index;
      // With no header to follow, only comments are safe to skip.
      if (values > 0 && rows.slice(0, index).every((cells) => cells[0].startsWith('#') && cells.length !== width))
        return index;
    }
    const comment = /^(#|sep=|```)/.test(row[0]) && row.length !== width;
    const detail = count <= 2 && (row.length < width || count <= width / 2 || row[0].endsWith(':'));
    const sparse = comment || detail || count <= width / 2;
    if (!sparse || (row.length >= width && votes(row, []).values === count)) return 0;
    onlyTitles &&= comment || (count === 1 && row[0] !== '');
  }
  return 0;
}

/** Names as Spark makes them: a blank name is `_c` and its position, and repeated names gain their positions. */
export function columnNames(header: Cells): string[] {
  const names = header.map((cell, column) => cell.normalize() || `_c${column}`);
  const counts = new Map<string, number>();
  for (const name of names) counts.set(nameKey(name), (counts.get(nameKey(name)) ?? 0) + 1);
  return names.map((name, column) => {
    if (counts.get(nameKey(name)) === 1) return name;
    let unique = `${name}${column}`;
    while (counts.has(nameKey(unique))) unique += '_';
    counts.set(nameKey(unique), 1);
    return unique;
  });
}
