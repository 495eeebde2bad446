import { type Column, Frame, inSlices, type Verdicts } from '../frame/index.ts';
import { sqlTypeOf, stored, withSqlType } from './column-types.ts';
import { errorAt } from './errors.ts';
import { checkTyped, evaluateTyped, exactTypeOf, type ParsedExpression, type SqlOptions } from './evaluate.ts';
import { truthsOf } from './functions/logic.ts';
import { arrayColumnsOf, makesFields } from './nested-columns.ts';
import { expand, maskOf, numbersOf, type Series } from './series.ts';
import { parseExpression } from './syntax/parser.ts';
import { columnsOf, type Node, walk } from './syntax/tree.ts';
import { isNumber, isTextual, type SqlType, typeName } from './types.ts';

/** A Spark SQL scalar expression, with ANSI mode off. */
export interface Expression {
  /** The columns that it reads. A nested field is named by its dotted path. */
  readonly columns: readonly string[];
  /** Those of its columns that it reads as arrays or maps, which must not be converted to text. */
  readonly lists: readonly string[];
  /** Its result may be a struct or a map. */
  readonly hasFields: boolean;
  /** The expression may give one result for the long 3 and another for the double 3.0, as `concat` and `&` do. */
  readonly typeSensitive: boolean;
  /** A value for every row, which means nothing unless the row is live. A row fails only where it is over a limit. */
  evaluate(frame: Frame, verdicts: Verdicts): Column;
  /** Drops the rows for which it is false or null. */
  filter(frame: Frame, verdicts: Verdicts): void;
}

/** The functions whose result depends on a number's value, and not on its type. */
const BY_VALUE = new Set(
  `+ - * / % = == <> != < <= > >= <=> and or not between in isnull isnotnull isnan if coalesce nvl ifnull nullif nanvl
  negative positive abs sign mod pmod try_divide greatest least round bround floor ceil ceiling
  sqrt cbrt exp expm1 ln log log2 log10 log1p pow power sin cos tan atan2 hypot degrees radians pi double`.split(/\s+/),
);

export function isTypeSensitive(node: Node): boolean {
  return node.kind === 'cast' ? node.type !== 'double' : node.kind === 'call' && !BY_VALUE.has(node.name);
}

function isCondition({ type }: Series): boolean {
  return type === 'boolean' || type === 'null' || isTextual(type);
}

function notCondition({ text }: ParsedExpression, { type }: Series): Error {
  return errorAt(
    text,
    0,
    `a condition must be true or false, but this is ${typeName(type)}. Compare it with something`,
  );
}

/** Gives the type that a result has in Spark. `k + 1` is computed as a long, but is an int there if `k` is. */
function sparkTyper(source: ParsedExpression, columns: readonly string[]): (result: Series, frame: Frame) => SqlType {
  const known = new Map<string, SqlType>();
  return ({ type, guessed }, frame) => {
    const inputs = isNumber(type) && !guessed ? columns.flatMap((name) => frame.find(name) ?? []) : [];
    if (!inputs.some(sqlTypeOf)) return type;
    const key = inputs.map((column) => typeName(sqlTypeOf(column) ?? column.type)).join();
    const exact = known.get(key) ?? exactTypeOf(source, frame);
    known.set(key, exact);
    return exact;
  };
}

export function expressionOf(source: ParsedExpression, options: SqlOptions): Expression {
  checkTyped(source);
  const columns = columnsOf(source.root);
  const sparkTypeOf = sparkTyper(source, columns);
  const evaluate = (frame: Frame, verdicts: Verdicts): Column => {
    const compute = (slice: Frame, own: Verdicts): Frame => {
      const result = evaluateTyped(source, slice, own, options);
      const type = options.schemaless ? undefined : sparkTypeOf(result, slice);
      return new Frame(slice.length, [['', withSqlType(expand(stored(result, own), slice.length), type)]]);
    };
    return inSlices(frame, verdicts, compute).column('');
  };
  const filter = (frame: Frame, verdicts: Verdicts): Frame => {
    const result = evaluateTyped(source, frame, verdicts, options);
    if (!isCondition(result) && !options.schemaless) throw notCondition(source, result);
    const truths = isCondition(result) ? truthsOf(result, verdicts) : undefined;
    const [values, mask] = truths ? [numbersOf(truths).values, maskOf(truths)] : [Float64Array.of(0), 0];
    for (let row = 0; row < frame.length; row++) if (values[row & mask] !== 1) verdicts.drop(row);
    return new Frame(frame.length);
  };
  return {
    columns,
    hasFields: makesFields(source.root),
    lists: arrayColumnsOf(source.root),
    typeSensitive: [...walk(source.root)].some(isTypeSensitive),
    evaluate,
    filter: (frame, verdicts) => void inSlices(frame, verdicts, filter),
  };
}

/** Throws BAD_EXPRESSION, with the place, for any mistake that can be seen without data. */
export function compileExpression(text: string, options: SqlOptions = {}): Expression {
  return expressionOf({ text, root: parseExpression(text) }, options);
}

/** As {@link compileExpression}, and it also refuses what can never be true or false, such as `length(name)`. */
export function compileCondition(text: string, options: SqlOptions = {}): Expression {
  const source = { text, root: parseExpression(text) };
  const result = checkTyped(source);
  if (!isCondition(result)) throw notCondition(source, result);
  return expressionOf(source, options);
}
