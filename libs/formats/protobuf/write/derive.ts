import { quote, ScorelineError } from '../../../core/index.ts';
import {
  type Column,
  type ColumnType,
  countNulls,
  type Frame,
  lengthOf,
  type Output,
  SCORE_NAMES,
  type ScoreName,
} from '../../../frame/index.ts';
import { DATE_TYPE, TIMESTAMP_TYPE } from '../schema/built-in.ts';
import type { ProtoSchema } from '../schema/schema.ts';
import type { Field, MessageType } from '../schema/types.ts';
import { matchColumns } from './names.ts';

interface DerivedField extends Pick<Field, 'name' | 'jsonName' | 'number'> {
  /** What stands before its name. */
  readonly type: string;
}

const TYPES: Record<ColumnType, string> = {
  double: 'optional double',
  long: 'optional int64',
  boolean: 'optional bool',
  string: 'optional string',
  json: 'optional string',
  date: `.${DATE_TYPE}`,
  timestamp: `.${TIMESTAMP_TYPE}`,
  vector: 'repeated double',
};

const IMPORTS = new Map([
  [TYPES.timestamp, 'google/protobuf/timestamp.proto'],
  [TYPES.date, 'google/type/date.proto'],
]);

/** These numbers are in users' generated code. A new score takes a new one. */
const SCORE_FIELDS: Record<ScoreName, string> = {
  prediction: 'optional double prediction = 4;',
  predictedLabel: 'optional string predicted_label = 5;',
  probability: 'repeated double probability = 6;',
};
const PREDICTION_FIELDS = [
  'string id = 1;',
  'string model = 2;',
  'int32 version = 3;',
  ...SCORE_NAMES.map((name) => SCORE_FIELDS[name]),
  'Values values = 7;',
  'optional string explanation = 8;',
];

export const defaultMessageName = ({ shape }: Output): string =>
  shape === 'flat' ? 'scoreline.Row' : 'scoreline.Prediction';

/** Nulls of no declared type are read as text, which is only a guess. Such a column gets its field with its first value. */
const hasType = (column: Column): boolean =>
  column.type !== 'string' || column.declared === true || countNulls(column) < lengthOf(column);

function typeOf({ repeated, message, kind, presence }: Field): string {
  return message && !repeated
    ? `.${message.name}`
    : `${repeated ? 'repeated ' : presence === 'explicit' ? 'optional ' : ''}${kind}`;
}

/** The fields that hold the output's columns, in a schema that this file derived. Undefined for any other schema. */
export function derivedFields(schema: ProtoSchema, name: string, { shape }: Output): DerivedField[] | undefined {
  const { messages, enums } = schema.file;
  if (messages.length !== 1 || enums.length > 0) return undefined;
  const type = schema.typeOf(messages[0]);
  const holder: MessageType | undefined =
    shape === 'flat' ? type : type.fields.find((field) => field.name === 'values')?.message;
  const isOurs =
    type.name === name &&
    messages[0].messages.length === (shape === 'flat' ? 0 : 1) &&
    (shape === 'flat' || (holder?.name === `${name}.Values` && type.fields.length === PREDICTION_FIELDS.length));
  const fields = holder?.fields.map((field) => ({ ...field, type: typeOf(field) }));
  return isOurs && fields?.every((field) => Object.values(TYPES).includes(field.type)) ? fields : undefined;
}

/** protoc refuses two fields whose names differ only in case and underscores. */
const protocKey = (name: string): string => name.toLowerCase().replaceAll('_', '');

/** `unit price` becomes `unit_price`, and keeps its own name as its `json_name`. */
function namesFor(column: string, taken: ReadonlySet<string>): Pick<Field, 'name' | 'jsonName'> {
  if (/["\\\p{Cc}]/u.test(column))
    throw new ScorelineError('BAD_SPEC', `The column ${quote(column)} cannot be a field in Protobuf. Rename it.`);
  const stem = column
    .replace(/\W/g, '_')
    .replace(/^_+/, '')
    .replace(/^(?=\d|$)/, 'field_');
  let name = stem;
  for (let suffix = 2; taken.has(protocKey(name)); suffix++) name = `${stem}_${suffix}`;
  return { name, jsonName: name === column ? undefined : column };
}

/**
 * The earlier fields, and one more for each column that has none. A field never changes its number or its type.
 * A new field is numbered by its column's place if that number is free, so replicas that start together agree.
 */
export function widenFields(earlier: readonly DerivedField[], frame: Frame): readonly DerivedField[] {
  const matched = new Set(matchColumns(earlier, frame.names).columns);
  const added = [...frame.columns.entries()].filter(([, [name, column]]) => !matched.has(name) && hasType(column));
  if (added.length === 0) return earlier;
  const fields = [...earlier];
  const names = new Set(fields.map(({ name }) => protocKey(name)));
  const numbers = new Set(fields.map(({ number }) => number));
  let last = Math.max(frame.names.length, ...numbers);
  for (const [place, [column, { type }]] of added) {
    const wanted = numbers.has(place + 1) ? ++last : place + 1;
    const field = { ...namesFor(column, names), number: wanted, type: TYPES[type] };
    names.add(protocKey(field.name));
    fields.push(field);
  }
  return fields.sort((a, b) => a.number - b.number);
}

/** The text of a .proto file, whose one message has this full name. */
export function schemaText(name: string, { shape }: Output, fields: readonly DerivedField[]): string {
  const block = (title: string, lines: readonly string[]): string[] => [
    `message ${title} {`,
    ...lines.map((line) => line && `  ${line}`),
    '}',
  ];
  const own = fields.map(
    ({ type, name, number, jsonName }) =>
      `${type} ${name} = ${number}${jsonName === undefined ? '' : ` [json_name = "${jsonName}"]`};`,
  );
  const imports = [...IMPORTS]
    .filter(([type]) => fields.some((field) => field.type === type))
    .map(([, path]) => `import "${path}";`);
  const dot = name.lastIndexOf('.');
  const parts = [
    ['syntax = "proto3";', ...(dot < 0 ? [] : [`package ${name.slice(0, dot)};`])],
    imports,
    block(name.slice(dot + 1), shape === 'flat' ? own : [...PREDICTION_FIELDS, '', ...block('Values', own)]),
  ];
  return `${parts
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}
