import { quote, ScorelineError } from '../../core/index.ts';
import type { ScalarType } from '../../frame/index.ts';
import type { Reading } from '../shared/files/contract.ts';
import type { DateOrder } from '../shared/values/dates.ts';
import type { Evidence, Example } from '../shared/values/evidence.ts';
import type { DecimalMark } from '../shared/values/numbers.ts';
import { Shape } from '../shared/values/shapes.ts';

/** How one column of one file is to be read. */
export interface Conventions {
  readonly type: ScalarType;
  readonly decimal: DecimalMark;
  /** Without it, a date such as 01/02/2024 is refused. */
  readonly dateOrder?: DateOrder;
  /** Which text is null: what is empty or spelt as missing, the same apart from NA, or only a bare empty field. */
  readonly nulls: 'spelt' | 'speltExceptNa' | 'empty';
}

export const PLAIN_CONVENTIONS = { decimal: 'point', nulls: 'spelt' } as const;

/** All that is known about a column, from the nearest evidence to the furthest. */
export interface Clues {
  readonly name: string;
  readonly inFile: Evidence;
  readonly inAllFiles: Evidence;
  /** Every column of the file's first rows together. */
  readonly neighbours: Evidence;
  readonly delimiter: string;
}

function ambiguous(name: string, { place, text }: Example, problem: string): ScorelineError {
  return new ScorelineError('AMBIGUOUS_FILE', `${place}: ${quote(text)} in column ${quote(name)} ${problem}`);
}

function decimalMark({ options, warn }: Reading, clues: Clues): DecimalMark {
  if (options.decimal) return options.decimal;
  for (const { marks } of [clues.inFile, clues.inAllFiles]) {
    if (marks.point + marks.comma > 0) return marks.comma > marks.point ? 'comma' : 'point';
  }
  const withComma = clues.inFile.example(Shape.commaEither);
  const example = withComma ?? clues.inFile.example(Shape.pointEither);
  if (!example) return 'point';
  const { point, comma } = clues.neighbours.marks;
  if (point > 0 !== comma > 0) return comma > 0 ? 'comma' : 'point';

  // Where a comma is the decimal mark, spreadsheets separate fields with semicolons.
  if (!withComma && clues.delimiter !== ';') return 'point';
  const advice = 'Set decimal (--decimal) to point or comma.';
  const doubt = ambiguous(clues.name, example, `may be a fraction, or have a thousands separator. ${advice}`);
  if (clues.delimiter !== ',') throw doubt;
  warn(`${doubt.message} Commas are read as thousands separators.`);
  return 'point';
}

function dateOrder({ options }: Reading, clues: Clues): DateOrder {
  if (options.dateOrder) return options.dateOrder;
  for (const evidence of [clues.inFile, clues.inAllFiles, clues.neighbours]) {
    const [dayFirst, monthFirst] = [evidence.count(Shape.dayFirst), evidence.count(Shape.monthFirst)];
    if (dayFirst > 0 && monthFirst > 0) break;
    if (dayFirst + monthFirst > 0) return dayFirst > 0 ? 'dmy' : 'mdy';
  }
  const example = clues.inFile.example(Shape.dateEither, Shape.monthFirst, Shape.dayFirst);
  if (!example) return 'dmy';
  const problem = 'is a date, but the file does not show whether the day or the month comes first.';
  throw ambiguous(clues.name, example, `${problem} Set dateOrder (--date-order) to dmy or mdy.`);
}

/** The type that holds every value of the column, or undefined if it has none. */
export function typeOf(reading: Reading, clues: Clues): ScalarType | undefined {
  const { inFile, neighbours, delimiter } = clues;
  const { kind, marks } = inFile;
  if (kind !== 'number') return kind;
  // Beside decimal points in a comma-separated file, "1,2" is a list.
  if (marks.comma > 0 && !reading.options.decimal && delimiter === ',' && neighbours.marks.point > 0) return 'string';
  const mark = decimalMark(reading, clues);
  if (marks[mark === 'point' ? 'comma' : 'point'] > 0) return 'string';
  const either = mark === 'point' ? Shape.pointEither : Shape.commaEither;
  return inFile.count(Shape.exponent, Shape.pointFraction, Shape.commaFraction, either) > 0 ? 'double' : 'long';
}

/** Settles only what this type depends on, so that a doubt about a column that is read as text stops nothing. */
export function conventionsFor(reading: Reading, clues: Clues, type: ScalarType, declared: boolean): Conventions {
  const plain = { ...PLAIN_CONVENTIONS, type };
  if (type === 'double' || type === 'long') return { ...plain, decimal: decimalMark(reading, clues) };
  if (type === 'date' || type === 'timestamp') return { ...plain, dateOrder: dateOrder(reading, clues) };
  return { ...plain, nulls: declared ? 'empty' : clues.inAllFiles.holdsCodes ? 'speltExceptNa' : 'spelt' };
}
