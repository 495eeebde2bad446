import { quote, ScorelineError } from '../../core/index.ts';
import type { ScalarType } from '../../frame/index.ts';
import type { FileContext } from '../shared/files/contract.ts';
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
  /** Which text is null: empty fields and markers such as NULL, the same except NA, or only unquoted empty fields. */
  readonly nulls: 'markers' | 'markersExceptNa' | 'empty';
}

export const PLAIN_CONVENTIONS = { decimal: 'point', nulls: 'markers' } as const;

/** The evidence on how a column is written, in the order in which it is consulted. */
export interface ColumnEvidence {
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

function decimalMark({ options, warn }: FileContext, known: ColumnEvidence): DecimalMark {
  if (options.decimal) return options.decimal;
  for (const { marks } of [known.inFile, known.inAllFiles]) {
    if (marks.point + marks.comma > 0) return marks.comma > marks.point ? 'comma' : 'point';
  }
  const withComma = known.inFile.example(Shape.commaEither);
  const example = withComma ?? known.inFile.example(Shape.pointEither);
  if (!example) return 'point';
  const { point, comma } = known.neighbours.marks;
  if (point > 0 !== comma > 0) return comma > 0 ? 'comma' : 'point';

  // Where a comma is the decimal mark, spreadsheets separate fields with semicolons.
  if (!withComma && known.delimiter !== ';') return 'point';
  const advice = 'Set decimal (--decimal) to point or comma.';
  const ambiguity = ambiguous(known.name, example, `may be a fraction, or have a thousands separator. ${advice}`);
  if (known.delimiter !== ',') throw ambiguity;
  warn(`${ambiguity.message} Commas are read as thousands separators.`);
  return 'point';
}

function dateOrder({ options }: FileContext, known: ColumnEvidence): DateOrder {
  if (options.dateOrder) return options.dateOrder;
  for (const evidence of [known.inFile, known.inAllFiles, known.neighbours]) {
    const [dayFirst, monthFirst] = [evidence.count(Shape.dayFirst), evidence.count(Shape.monthFirst)];
    if (dayFirst > 0 && monthFirst > 0) break;
    if (dayFirst + monthFirst > 0) return dayFirst > 0 ? 'dmy' : 'mdy';
  }
  const example = known.inFile.example(Shape.dateEither, Shape.monthFirst, Shape.dayFirst);
  if (!example) return 'dmy';
  const problem = 'is a date, but the file does not show whether the day or the month comes first.';
  throw ambiguous(known.name, example, `${problem} Set dateOrder (--date-order) to dmy or mdy.`);
}

/** The type that holds every value of the column, or undefined if the column has no values. */
export function typeOf(context: FileContext, known: ColumnEvidence): ScalarType | undefined {
  const { inFile, neighbours, delimiter } = known;
  const { kind, marks } = inFile;
  if (kind !== 'number') return kind;
  // Beside decimal points in a comma-separated file, "1,2" is a list.
  if (marks.comma > 0 && !context.options.decimal && delimiter === ',' && neighbours.marks.point > 0) return 'string';
  const mark = decimalMark(context, known);
  if (marks[mark === 'point' ? 'comma' : 'point'] > 0) return 'string';
  const either = mark === 'point' ? Shape.pointEither : Shape.commaEither;
  return inFile.count(Shape.exponent, Shape.pointFraction, Shape.commaFraction, either) > 0 ? 'double' : 'long';
}

/** Decides only what this type needs, so that an ambiguous number or date is no error in a column read as text. */
export function conventionsFor(
  context: FileContext,
  known: ColumnEvidence,
  type: ScalarType,
  declared: boolean,
): Conventions {
  const plain = { ...PLAIN_CONVENTIONS, type };
  if (type === 'double' || type === 'long') return { ...plain, decimal: decimalMark(context, known) };
  if (type === 'date' || type === 'timestamp') return { ...plain, dateOrder: dateOrder(context, known) };
  return { ...plain, nulls: declared ? 'empty' : known.inAllFiles.holdsCodes ? 'markersExceptNa' : 'markers' };
}
