import { quote, ScorelineError } from '../../core/index.ts';
import type { Conventions, DateOrder, DecimalMark, FieldRequest, ScalarType, TypedField } from '../../frame/index.ts';
import type { FileContext } from '../shared/files/contract.ts';
import type { Evidence, Example } from '../shared/values/evidence.ts';
import { Shape } from '../shared/values/shapes.ts';

/** How one column of one file is to be read. */
export interface CellFormat extends TypedField {
  /** Which text is null: empty fields and markers such as NULL, the same except NA, or only unquoted empty fields. */
  readonly nulls: 'markers' | 'markersExceptNa' | 'empty';
}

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

/** The mark that an option gives, or that the numbers themselves show. */
function shownMark({ options }: FileContext, known: ColumnEvidence): DecimalMark | undefined {
  if (options.decimal) return options.decimal;
  for (const { marks } of [known.inFile, known.inAllFiles]) {
    if (marks.point + marks.comma > 0) return marks.comma > marks.point ? 'comma' : 'point';
  }
  const { point, comma } = known.neighbours.marks;
  if (point > 0 === comma > 0) return undefined;
  return comma > 0 ? 'comma' : 'point';
}

function assumedMark({ warn }: FileContext, known: ColumnEvidence): DecimalMark {
  const withComma = known.inFile.example(Shape.commaEither);
  const example = withComma ?? known.inFile.example(Shape.pointEither);
  // Where a comma is the decimal mark, spreadsheets separate fields with semicolons.
  if (!example || (!withComma && known.delimiter !== ';')) return 'point';
  const advice = 'Set decimal (--decimal) to point or comma.';
  const ambiguity = ambiguous(known.name, example, `may be a fraction, or have a thousands separator. ${advice}`);
  if (known.delimiter !== ',') throw ambiguity;
  warn(`${ambiguity.message} Commas are read as thousands separators.`);
  return 'point';
}

const decimalMark = (context: FileContext, known: ColumnEvidence): DecimalMark =>
  shownMark(context, known) ?? assumedMark(context, known);

const ORDERED_DATES = [Shape.dateEither, Shape.monthFirst, Shape.dayFirst];

/** The order that an option gives, or that the dates themselves show. */
function shownOrder({ options }: FileContext, known: ColumnEvidence): DateOrder | 'mixed' | undefined {
  if (options.dateOrder) return options.dateOrder;
  for (const evidence of [known.inFile, known.inAllFiles, known.neighbours]) {
    const [dayFirst, monthFirst] = [evidence.count(Shape.dayFirst), evidence.count(Shape.monthFirst)];
    if (dayFirst > 0 && monthFirst > 0) return 'mixed';
    if (dayFirst + monthFirst > 0) return dayFirst > 0 ? 'dmy' : 'mdy';
  }
  return undefined;
}

function dateOrder(context: FileContext, known: ColumnEvidence, remembered?: DateOrder): DateOrder | undefined {
  const order = shownOrder(context, known) ?? remembered;
  if (order !== undefined && order !== 'mixed') return order;
  const example = known.inFile.example(...ORDERED_DATES);
  if (!example) return undefined;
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

/**
 * What the file shows outranks what the model remembers of its own data. This decides only what the type needs, so that an
 * ambiguous number or date is no error in a column read as text.
 */
export function formatFor(
  context: FileContext,
  known: ColumnEvidence,
  { name, conventions = {} }: FieldRequest,
  type: ScalarType,
  declared: boolean,
): CellFormat {
  const nulls = declared ? 'empty' : known.inAllFiles.holdsCodes ? 'markersExceptNa' : 'markers';
  const laidOver = (own: Conventions): CellFormat => ({ name, type, nulls, conventions: { ...conventions, ...own } });
  if (type === 'date' || type === 'timestamp')
    return laidOver({ dateOrder: dateOrder(context, known, conventions.dateOrder) });
  if (type !== 'double' && type !== 'long') return laidOver({});
  const shown = shownMark(context, known);
  if (!shown && conventions.decimal) return laidOver({});
  return laidOver({ decimal: shown ?? assumedMark(context, known), ungrouped: false });
}

/** What a model should remember of how the file writes a column. */
export function conventionsIn(context: FileContext, known: ColumnEvidence, type: ScalarType): Conventions {
  if (type === 'date' || type === 'timestamp') {
    const order = shownOrder(context, known);
    return order && order !== 'mixed' ? { dateOrder: order } : {};
  }
  if (type !== 'double' && type !== 'long') return {};
  const decimal = shownMark(context, known) ?? (known.delimiter === ',' ? 'point' : undefined);
  if (decimal !== 'comma') return decimal ? { decimal } : {};
  return known.inAllFiles.groupsWithPoints ? { decimal } : { decimal, ungrouped: true };
}
