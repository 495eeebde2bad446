/* Carries the type of an expression's result to later SQL that reads its column, which a frame's types cannot. */
import { type Column, isText, SCALAR_TYPES, type ScalarType, tokensOf, type Verdicts } from '../frame/index.ts';
import { cast } from './cast.ts';
import { mapValues, type Series } from './series.ts';
import { textToInterval } from './time/interval.ts';
import { isArray, isInterval, type SqlType, storageOf } from './types.ts';

/** Taking a column's rows keeps the mark, and so does joining its slices, so it lasts through a pipeline. */
type WithSqlType = Column & { readonly sqlType?: SqlType };

/** A column of tokens needs no mark. Marking would copy it, and the copy would have only their JSON. */
const TOKENS: SqlType = { element: 'string' };

/** The column, marked with the type that Spark has for it. */
export function withSqlType<C extends Column>(column: C, type: SqlType | undefined): C {
  const finer = type === column.type || type === 'null' ? undefined : type;
  return finer === sqlTypeOf(column) ? column : { ...column, sqlType: finer };
}

/** The type that the column is marked with, unless a stage has since made another kind of column from it. */
export function sqlTypeOf(column: Column): SqlType | undefined {
  if (tokensOf(column)) return TOKENS;
  const { sqlType } = column as WithSqlType;
  return sqlType && (isInterval(sqlType) ? 'string' : storageOf(sqlType)) === column.type ? sqlType : undefined;
}

/** The series as a column holds it. An interval is text, so that no stage takes it for a number of some unit. */
export function stored(series: Series, verdicts: Verdicts): Series {
  return isInterval(series.type) ? cast(series, 'string', verdicts) : series;
}

/**
 * The series of a marked column, or undefined if its mark makes no difference. A finer number, such as an int, is restored
 * only if `exact`: elsewhere stored models compute with it as a long or a double.
 */
export function restored(column: Column, exact: boolean, verdicts: Verdicts): Series | undefined {
  const type = sqlTypeOf(column);
  if (!type || !(exact || isText(column))) return undefined;
  const series = { type, column, constant: false };
  if (isInterval(type))
    return mapValues(type, [{ ...series, type: 'string' }], verdicts, (text: string) => textToInterval(text, type));
  // It may be the result of `split`.
  return { ...series, guessed: isArray(type) && type.element === 'string' };
}

/** Spark's types that a long or a double column stands for. They change its hash. */
export const NARROW_TYPES = ['tinyint', 'smallint', 'int', 'float'] as const;
export type NarrowType = (typeof NARROW_TYPES)[number];

/** The types that a user may give the input of an imported model. */
export const INPUT_TYPES = [...SCALAR_TYPES, ...NARROW_TYPES] as const;
export type InputType = (typeof INPUT_TYPES)[number];

export const isNarrow = (type: InputType): type is NarrowType => NARROW_TYPES.some((own) => own === type);

export function columnTypeOf(type: InputType): ScalarType {
  if (!isNarrow(type)) return type;
  return type === 'float' ? 'double' : 'long';
}
