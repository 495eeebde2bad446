import {
  type Column,
  type ColumnType,
  countNulls,
  type Frame,
  isText,
  lengthOf,
  type Output,
  SCORE_NAMES,
  type ScoreName,
  valueAt,
} from '../../frame/index.ts';
import { avroName } from './names.ts';
import { cellColumn } from './nested-writer.ts';

/** The JSON form of a schema, as far as deriving needs it. */
type Schema = string | { type: string; logicalType?: string; items?: string; name?: string; fields?: Field[] };

interface Field {
  name: string;
  type: Schema | Schema[];
  default?: null;
}

const NAMESPACE = 'scoreline';
const DOUBLES: Schema = { type: 'array', items: 'double' };

const BRANCHES: Record<ColumnType, Schema> = {
  double: 'double',
  long: 'long',
  boolean: 'boolean',
  string: 'string',
  json: 'string',
  date: { type: 'int', logicalType: 'date' },
  timestamp: { type: 'long', logicalType: 'timestamp-micros' },
  vector: DOUBLES,
};

const SCORE_BRANCHES: Record<ScoreName, Schema> = {
  prediction: 'double',
  predictedLabel: 'string',
  probability: DOUBLES,
};

const kindOf = (schema: Schema): string => (typeof schema === 'string' ? schema : schema.type);
const fieldsOf = (schema: Schema | Schema[] | undefined): Field[] =>
  [schema].flat().flatMap((branch) => (typeof branch === 'object' ? (branch.fields ?? []) : []));
const optional = (name: string, ...branches: Schema[]): Field => ({ name, type: ['null', ...branches], default: null });

/** Whether a column has only nulls, and no schema or model has given its type. */
export function isUntyped(column: Column): boolean {
  return isText(column) && !column.declared && countNulls(column) === lengthOf(column);
}

function typesIn(column: Column): ColumnType[] {
  if (isUntyped(column)) return [];
  if (column.type !== 'json') return [column.type];
  const rows = Array.from(column.codes.keys()).filter((row) => column.codes[row] >= 0);
  return [...new Set(rows.map((row) => cellColumn(valueAt(column, row)).type))];
}

/** The earlier fields, with whatever fields and union branches the frame needs added at the end. */
function widenFields(earlier: readonly Field[], frame: Frame): Field[] {
  const fields = new Map(earlier.map((field) => [field.name, field]));
  for (const [column, values] of frame.columns) {
    const name = avroName(column);
    const branches = [fields.get(name)?.type ?? []].flat().filter((branch) => branch !== 'null');
    const before = branches.length;
    // Nulls fit whatever the field is already.
    for (const type of before > 0 && countNulls(values) === frame.length ? [] : typesIn(values)) {
      const fitsDouble = type === 'long' && values.type === 'long' && !values.exact;
      const held = branches.some(
        (branch) => kindOf(branch) === kindOf(BRANCHES[type]) || (fitsDouble && branch === 'double'),
      );
      if (!held) branches.push(BRANCHES[type]);
    }
    if (branches.length > before || !fields.has(name)) fields.set(name, optional(name, ...branches));
  }
  return [...fields.values()];
}

/**
 * The schema of an output, as text. The types of schemaless input show only as records arrive, and a new model may keep
 * other columns, so it starts from the subject's latest schema and only ever widens it, which is backward compatible.
 * It returns `latest` itself when that already holds the output.
 */
export function deriveSchema(output: Output, latest: string | undefined, recordName?: string): string {
  const parsed: Schema | undefined = latest === undefined ? undefined : JSON.parse(latest);
  const earlier = fieldsOf(parsed);
  const fields = output.shape === 'flat' ? widenFields(earlier, output.values) : predictionFields(output, earlier);
  if (latest !== undefined && JSON.stringify(fields) === JSON.stringify(earlier)) return latest;
  const name = output.shape === 'flat' ? 'Row' : 'Prediction';
  return JSON.stringify({
    type: 'record',
    ...(recordName ? { name: recordName } : { name, namespace: NAMESPACE }),
    ...(typeof parsed === 'object' && parsed),
    fields,
  });
}

function predictionFields(output: Output, earlier: readonly Field[]): Field[] {
  const kept = widenFields(fieldsOf(earlier.find((field) => field.name === 'values')?.type), output.values);
  return [
    { name: 'id', type: 'string' },
    { name: 'model', type: 'string' },
    { name: 'version', type: 'int' },
    ...SCORE_NAMES.map((name) => optional(name, SCORE_BRANCHES[name])),
    { name: 'values', type: { type: 'record', name: 'Values', fields: kept } },
    ...(output.explanation || earlier.some(({ name }) => name === 'explanation')
      ? [optional('explanation', 'string')]
      : []),
  ];
}
