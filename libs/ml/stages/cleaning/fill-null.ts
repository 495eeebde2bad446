import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import {
  type Column,
  type ColumnType,
  columnFromValues,
  type Frame,
  isNumeric,
  isScalarType,
  isText,
  type NamedColumn,
  type NumberColumn,
  SCALAR_TYPES,
  type ScalarType,
  type TextColumn,
  Verdicts,
} from '../../../frame/index.ts';
import { sqlTypeOf, withSqlType } from '../../../sql/index.ts';
import { defineStage } from '../../stage.ts';

const filler = z.union([z.number(), z.string(), z.boolean()]);
type Filler = z.infer<typeof filler>;

const fill = z.strictObject({ column: z.string(), type: z.enum(SCALAR_TYPES), value: filler });
type Fill = z.infer<typeof fill>;

function suits(value: Filler, type: ColumnType): boolean {
  return typeof value === 'number' ? type === 'double' || type === 'long' : type === typeof value;
}

/** The filler as a column of one row, or undefined if the type cannot hold it. Spark cuts a fraction off for a long. */
function converted(value: Filler, type: ScalarType): Column | undefined {
  const verdicts = new Verdicts(1);
  const whole = type === 'long' && typeof value === 'number' ? Math.trunc(value) : value;
  const column = columnFromValues({ name: '', type }, [whole], verdicts);
  return verdicts.failed > 0 || (isNumeric(column) && column.nulls) ? undefined : column;
}

function planFill(frame: Frame, column: string, value: Filler): Fill {
  const { type } = frame.column(column);
  if (isScalarType(type) && converted(value, type)) return { column, type, value };
  throw new ScorelineError('BAD_SPEC', `${JSON.stringify(value)} cannot fill ${quote(column)}, whose type is ${type}`);
}

function fillNumbers(column: NumberColumn, value: number): NumberColumn {
  const { values } = column;
  if (!column.nulls && !values.includes(Number.NaN)) return column;
  const filled = values.slice();
  for (let row = 0; row < filled.length; row++) if (Number.isNaN(filled[row])) filled[row] = value;
  return withSqlType({ type: column.type, values: filled, exact: column.exact }, sqlTypeOf(column));
}

function fillText(column: TextColumn, text: string): TextColumn {
  if (!column.codes.includes(-1)) return column;
  const code = column.dictionary.length;
  const codes = column.codes.map((own) => (own < 0 ? code : own));
  return { ...column, codes, dictionary: [...column.dictionary, text] };
}

function loadFill({ column: name, type, value }: Fill): (frame: Frame) => NamedColumn {
  const single = converted(value, type);
  if (!single) throw new ScorelineError('BAD_MODEL', `FillNull: ${JSON.stringify(value)} is not of type ${type}`);
  return (frame) => {
    const column = frame.column(name);
    if (isText(column) && isText(single)) return [name, fillText(column, single.dictionary[0])];
    if (isNumeric(column) && isNumeric(single)) return [name, fillNumbers(column, single.values[0])];
    return [name, column];
  };
}

export const fillNull = defineStage({
  type: 'FillNull',
  summary: "Replaces nulls, and NaN in numeric columns, as Spark's `na.fill` does.",
  params: z
    .strictObject({
      value: z
        .union([filler, z.record(z.string().min(1), filler)])
        .describe(
          'A number fills numeric columns, text fills text columns, and true or false fills boolean columns. ' +
            'A map gives each named column its own value. A fraction is cut off in a column of whole numbers.',
        ),
      columns: z.array(z.string().min(1)).optional().describe('Fill only these. By default, every column.'),
    })
    .refine(({ value, columns }) => typeof value !== 'object' || !columns, {
      path: ['columns'],
      message: 'is not needed, as the map of values names its columns',
    }),
  state: z.strictObject({ fills: z.array(fill) }),
  example: { value: 0 },

  wiring({ value, columns }, state) {
    const named = typeof value === 'object' ? Object.keys(value) : (columns ?? []);
    const names = state?.fills.map((entry) => entry.column) ?? named;
    return { derives: names.map((name) => ({ output: name, from: [name] })), keepsMeaning: true, keepsIndexes: true };
  },

  fit(frame, { value, columns }, context) {
    if (typeof value === 'object')
      return { fills: Object.entries(value).map(([column, own]) => planFill(frame, column, own)) };
    const fills: Fill[] = [];
    for (const column of columns ?? frame.names) {
      const { type } = frame.column(column);
      if (suits(value, type)) fills.push(planFill(frame, column, value));
      else if (columns) context.warn(`${JSON.stringify(value)} does not fill ${quote(column)}, whose type is ${type}`);
    }
    return { fills };
  },

  load(_params, { fills }, wanted) {
    const steps = fills.filter((entry) => wanted(entry.column)).map(loadFill);
    return (frame) => frame.with(steps.map((step) => step(frame)));
  },
});
