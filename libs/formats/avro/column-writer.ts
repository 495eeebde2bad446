import { quote } from '../../core/index.ts';
import {
  type Column,
  type ColumnType,
  convertColumn,
  DAY_MS,
  isNull,
  isText,
  type NumberColumn,
  type ScalarType,
  slotValues,
  type TextColumn,
  toJson,
  type VectorColumn,
  type Verdicts,
  valueAt,
  vectorAt,
} from '../../frame/index.ts';
import { type ByteWriter, Fragment } from '../shared/records/byte-writer.ts';
import { decimalBytes } from './decimal.ts';
import { writeBytes, writeFloat, writeLong } from './primitives.ts';
import { type AvroType, branchesOf, describeType, scalarTypeOf, ticksOf } from './types.ts';

export type RowWriter = (out: ByteWriter, row: number) => void;

type Target = ScalarType | 'vector' | 'decimal';

/** The column type that an Avro type is written from. Plain bytes have none: their text could be base64, or not. */
function targetOf(type: AvroType): Target | undefined {
  if (type.logical?.kind === 'decimal') return 'decimal';
  if (type.kind === 'array') return ['double', 'float'].includes(type.members[0].kind) ? 'vector' : undefined;
  return type.kind === 'bytes' || type.kind === 'fixed' || type.kind === 'record' ? undefined : scalarTypeOf(type);
}

const ANY_SCALAR: readonly Target[] = ['timestamp', 'date', 'double', 'long', 'boolean', 'string', 'decimal'];

/** The types that a column of each type may be written as, in order of preference. */
const WRITTEN_AS: Record<ColumnType, readonly Target[]> = {
  double: ['double', ...ANY_SCALAR],
  long: ['long', 'double', ...ANY_SCALAR],
  boolean: ['boolean', ...ANY_SCALAR],
  date: ['date', ...ANY_SCALAR],
  timestamp: ['timestamp', ...ANY_SCALAR],
  string: ['string', ...ANY_SCALAR],
  json: ['string'],
  vector: ['vector'],
};

/** The branch of the column's own type, else the nearest one that it may convert to, else -1. */
function pickBranch(branches: readonly AvroType[], own: ColumnType): number {
  const types = branches.map(targetOf);
  return WRITTEN_AS[own].map((type) => types.indexOf(type)).find((index) => index >= 0) ?? -1;
}

/** Whether any value of such a column, apart from null, could be written as this type. */
export function canHold(type: AvroType, column: ColumnType): boolean {
  return pickBranch(branchesOf(type), column) >= 0;
}

/** Writes a column as an Avro type, and a `json` column as its text. A value that the type cannot hold fails its row. */
export function columnWriter(type: AvroType, name: string, column: Column, verdicts: Verdicts): RowWriter {
  const branches = branchesOf(type);
  const nullBranch = branches.findIndex((branch) => branch.kind === 'null');
  const valueBranch = pickBranch(branches, column.type);
  const target = valueBranch < 0 ? undefined : targetOf(branches[valueBranch]);
  const source =
    target === undefined || target === 'vector' || target === 'decimal' || column.type === 'json'
      ? column
      : convertColumn(name, column, target, verdicts);
  const failWrongType = (row: number): void =>
    verdicts.fail(row, 'WRONG_TYPE', doesNotFit(name, valueAt(column, row), type));
  const writeValue: RowWriter =
    target === undefined ? (_, row) => failWrongType(row) : valueWriter(branches[valueBranch], source, failWrongType);
  const tagged = type.kind === 'union';
  return (out, row) => {
    const missing = isNull(source, row);
    if (tagged) writeLong(out, missing ? nullBranch : valueBranch);
    if (!missing) writeValue(out, row);
    else if (nullBranch < 0)
      verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is null, which the Avro schema does not allow`);
  };
}

export function doesNotFit(name: string, value: unknown, type: AvroType): string {
  const hasDecimal = typeof value === 'number' && branchesOf(type).some((branch) => targetOf(branch) === 'decimal');
  const advice = hasDecimal && !Number.isInteger(value) ? '. To drop digits, round it in select' : '';
  return `${quote(name)} is ${toJson(value).slice(0, 80)}, which does not fit its Avro type, ${describeType(type)}${advice}`;
}

function valueWriter(type: AvroType, column: Column, failWrongType: (row: number) => void): RowWriter {
  const { logical } = type;
  if (logical?.kind === 'decimal') {
    return (out, row) => {
      const bytes = decimalBytes(String(valueAt(column, row)), type, logical.scale);
      if (bytes) writeBytes(out, bytes, type.kind === 'bytes');
      else failWrongType(row);
    };
  }
  if (isText(column)) return type.kind === 'enum' ? enumWriter(type, column, failWrongType) : textWriter(column);
  return column.type === 'vector' ? vectorWriter(type, column) : numberWriter(type, column, failWrongType);
}

function vectorWriter(type: AvroType, column: VectorColumn): RowWriter {
  if (column.parts.some(({ kind }) => kind !== 'dense')) return wideVectorWriter(type, column);
  const slots = Array.from({ length: column.width }, (_, slot) =>
    floatWriter(type.members[0], slotValues(column, slot)),
  );
  return (out, row) => {
    if (slots.length > 0) writeLong(out, slots.length);
    for (const writeSlot of slots) writeSlot(out, row);
    writeLong(out, 0);
  };
}

/** Expands one row at a time, since all the rows of a one-hot or sparse part may not fit in memory. */
function wideVectorWriter(type: AvroType, column: VectorColumn): RowWriter {
  const values = new Float64Array(column.width);
  const writeSlot = floatWriter(type.members[0], values);
  return (out, row) => {
    values.set(vectorAt(column, row));
    if (values.length > 0) writeLong(out, values.length);
    for (let slot = 0; slot < values.length; slot++) writeSlot(out, slot);
    writeLong(out, 0);
  };
}

function floatWriter({ kind }: AvroType, values: Float64Array): RowWriter {
  return (out, row) => writeFloat(out, kind, values[row]);
}

function numberWriter(
  type: AvroType,
  { values, exact }: NumberColumn,
  failWrongType: (row: number) => void,
): RowWriter {
  if (type.kind === 'double' || type.kind === 'float') return floatWriter(type, values);
  // A boolean is the byte 0 or 1, and those are the zigzag encodings of 0 and -1.
  const factor = type.kind === 'boolean' ? -1 : type.logical?.kind === 'date' ? 1 / DAY_MS : (ticksOf(type) ?? 1);
  const bound = type.kind === 'int' ? 2 ** 31 : 2 ** 63;
  return (out, row) => {
    const value = Math.round(values[row] * factor);
    const wide = type.kind === 'long' ? exact?.get(row) : undefined;
    if (wide !== undefined || (value >= -bound && value < bound)) writeLong(out, wide ?? value);
    else failWrongType(row);
  };
}

function textWriter({ codes, dictionary }: TextColumn): RowWriter {
  const fragments = new Array<Fragment | undefined>(dictionary.length);
  return (out, row) => {
    fragments[codes[row]] ??= new Fragment(dictionary[codes[row]]);
    const fragment = fragments[codes[row]] as Fragment;
    writeLong(out, fragment.length);
    out.fragment(fragment);
  };
}

function enumWriter(
  { symbols }: AvroType,
  { codes, dictionary }: TextColumn,
  failWrongType: (row: number) => void,
): RowWriter {
  const indexes = dictionary.map((text) => symbols.indexOf(text));
  return (out, row) => (indexes[codes[row]] < 0 ? failWrongType(row) : writeLong(out, indexes[codes[row]]));
}
