/* The column that a split goes by, as a number for each row. */
import { counted, quote, ScorelineError } from '../../core/index.ts';
import {
  convertColumn,
  type Frame,
  isNumeric,
  isScalar,
  isText,
  type NumberColumn,
  nameKey,
  rowRange,
  type ScalarColumn,
  textAt,
  Verdicts,
} from '../../frame/index.ts';
import { NameSet } from '../pipeline/prune.ts';
import { categoryAt } from '../stages/features/categories.ts';
import { isCleaning } from '../stages/index.ts';
import { BadRow } from '../stages/shared/index.ts';
import { enrichForTraining } from './enrich.ts';
import { type FitOptions, fitStages, located, trainingColumns } from './fit.ts';
import { type SplitSpec, type StageSpec, wiringOf } from './spec.ts';

/** It is plain data, so that threads can have it. */
export interface SplitKeys {
  readonly by: 'orderBy' | 'groupBy' | 'stratify';
  readonly column: string;
  /** A row's time, or the number of its group or class. NaN for a row that the cleaning stages drop. */
  readonly values: Float64Array;
  /** The type of the times. */
  readonly type: NumberColumn['type'];
}

/** The cleaning stages at the head of a pipeline. */
export function leadingCleaning(specs: readonly StageSpec[]): readonly StageSpec[] {
  const end = specs.findIndex(({ type, imported }) => imported || !isCleaning(type));
  return end < 0 ? specs : specs.slice(0, end);
}

function writes(spec: StageSpec, column: string): boolean {
  return wiringOf(spec).derives.some(({ output }) => nameKey(output) === nameKey(column));
}

/** The columns of the data that the stages and the split read, or undefined if they need them all. */
export function columnsToTrain(specs: readonly StageSpec[], split: SplitSpec): string[] | undefined {
  const used = trainingColumns(specs);
  const column = split.orderBy ?? split.groupBy ?? split.stratify;
  if (!used || column === undefined || leadingCleaning(specs).some((spec) => writes(spec, column))) return used;
  return new NameSet([...used, column]).list;
}

/** The column as the leading cleaning stages leave it, and the rows that they let through. */
function cleanedColumn(
  specs: readonly StageSpec[],
  data: Frame,
  name: string,
  options: FitOptions,
): { frame: Frame; rows: Int32Array } {
  const leading = leadingCleaning(specs);
  // DropNull and FillNull name no columns before they are fitted.
  const matters = (spec: StageSpec): boolean => {
    const { derives, filtersOn } = wiringOf(spec);
    return filtersOn !== undefined || derives.length === 0 || writes(spec, name);
  };
  const stages = leading.slice(0, leading.findLastIndex(matters) + 1);
  const all = rowRange(0, data.length);
  if (stages.length === 0) return { frame: data, rows: all };
  // Only the columns that training reads, so that a DropNull of every column gives `prepare` the same split.
  const read = trainingColumns(specs)?.flatMap((own) => [own, own.split('.')[0]]);
  const wanted = new NameSet([...(read ?? data.names), name]);
  const used = data.select(data.names.filter((own) => wanted.has(own)));
  const { frame, rows } = fitStages(stages, enrichForTraining(stages, used, all, options).frame, options);
  return { frame: frame.find(name) || !data.find(name) ? frame : data.select([name]).take(rows), rows };
}

function requirePresent(name: string, values: Float64Array): void {
  const first = values.findIndex(Number.isNaN);
  if (first < 0) return;
  const others = values.filter(Number.isNaN).length - 1;
  const also = others > 0 ? `, as in ${counted(others, 'other row')}` : '';
  throw new BadRow(first, `${quote(name)} is missing${also}. Drop such rows with DropNull or Filter, or fill them in`);
}

/** Text is read as timestamps. */
export function timesOf(name: string, column: ScalarColumn): NumberColumn {
  if (!isText(column)) return column;
  const verdicts = new Verdicts(column.codes.length);
  const times = convertColumn(name, column, 'timestamp', verdicts);
  const [row] = verdicts.failures()[0] ?? [];
  if (row === undefined && isNumeric(times)) return times;
  const advice = 'In a spec, WithColumn can read it with to_timestamp and a pattern';
  throw new BadRow(row, `${quote(name)} is ${quote(textAt(column, row) ?? '')}, not a time or a number. ${advice}`);
}

/** Numbers each different value from 0, in order of first appearance. A null is NaN. */
export function groupNumbers(column: ScalarColumn, length: number): Float64Array {
  const numbers = new Map<string, number>();
  return Float64Array.from({ length }, (_, row) => {
    const category = categoryAt(column, row);
    if (category === null) return Number.NaN;
    if (!numbers.has(category)) numbers.set(category, numbers.size);
    return Number(numbers.get(category));
  });
}

/** Undefined for a split at random. */
export function splitKeysOf(
  specs: readonly StageSpec[],
  split: SplitSpec,
  data: Frame,
  { locateRow = (row) => `row ${row + 1}`, ...options }: FitOptions = {},
): SplitKeys | undefined {
  const by = (['orderBy', 'groupBy', 'stratify'] as const).find((key) => split[key] !== undefined);
  const name = by && split[by];
  if (by === undefined || name === undefined) return undefined;
  const { frame, rows } = cleanedColumn(specs, data, name, { ...options, locateRow, warn: undefined });

  return located({ title: `split.${by}`, locateRow: (row) => locateRow(rows[row]) }, () => {
    const column = frame.column(name);
    if (!isScalar(column)) throw new ScorelineError('WRONG_TYPE', `${quote(name)} is a vector, not a single value`);
    const found: NumberColumn =
      by === 'orderBy' ? timesOf(name, column) : { type: 'long', values: groupNumbers(column, frame.length) };
    if (by !== 'stratify') requirePresent(name, found.values);
    const values = new Float64Array(data.length).fill(Number.NaN);
    for (const [at, row] of rows.entries()) values[row] = found.values[at];
    return { by, column: name, values, type: found.type };
  });
}
