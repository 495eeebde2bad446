/* JSON has no dates, and producers put markers and wrappers among its numbers. A CSV file of the same table would be typed. */
import type { DataOptions } from '../formats/index.ts';
import {
  type Conventions,
  countNulls,
  DATE_ORDERS,
  type Frame,
  isText,
  nameKey,
  parseDouble,
  readColumn,
  type ScalarType,
  type TextColumn,
  Verdicts,
} from '../frame/index.ts';

const FIRST_ROWS = 64;

function reads(column: TextColumn, type: ScalarType, conventions: Conventions): boolean {
  // Most columns of text fail at once, and each failure costs a message.
  const fails = (codes: Int32Array): boolean => {
    const verdicts = new Verdicts(codes.length);
    const read = readColumn({ name: '', type, conventions }, { ...column, codes }, verdicts);
    return verdicts.failed > 0 || (codes === column.codes && countNulls(read) === codes.length);
  };
  return !fails(column.codes.subarray(0, FIRST_ROWS)) && !fails(column.codes);
}

/** A `json` column has values of several kinds, or nested ones. Text that is all digits is left as its producer typed it. */
function typeOf(column: TextColumn, conventions: Conventions): ScalarType | undefined {
  const hasNumbers = column.dictionary.some((text) => parseDouble(text) !== undefined);
  const types = column.type === 'json' ? (['double', 'date', 'timestamp'] as const) : (['date', 'timestamp'] as const);
  return types.find((type) => (type === 'double' || !hasNumbers) && reads(column, type, conventions));
}

/** The options with the types that JSON's columns hold but do not declare. Undefined if there are none. */
export function withTextTypes(frame: Frame, options: DataOptions): DataOptions | undefined {
  const declared = new Set(Object.keys(options.schema ?? {}).map(nameKey));
  const columns = frame.columns.flatMap(([name, column]) =>
    isText(column) && !declared.has(nameKey(name)) ? { name, column } : [],
  );
  const typedWith = (dateOrder: DataOptions['dateOrder']) => ({
    dateOrder,
    types: columns.flatMap(({ name, column }) => {
      const type = typeOf(column, { decimal: options.decimal, dateOrder });
      return type ? [[name, type] as const] : [];
    }),
  });
  const plain = typedWith(options.dateOrder);
  const ordered = options.dateOrder
    ? []
    : DATE_ORDERS.map(typedWith).filter(({ types }) => types.length > plain.types.length);
  const { dateOrder, types } = ordered.length === 1 ? ordered[0] : plain;
  if (types.length === 0) return undefined;
  return { ...options, ...(dateOrder && { dateOrder }), schema: { ...options.schema, ...Object.fromEntries(types) } };
}
