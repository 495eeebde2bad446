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
  type VectorColumn,
  Verdicts,
  vectorAt,
} from '../../frame/index.ts';
import { type ByteWriter, Fragment } from '../shared/records/byte-writer.ts';
import { cellColumn } from './derive.ts';
import { type AvroType, branchesOf, ticksOf } from './schema.ts';

export type RowWriter = (out: ByteWriter, row: number) => void;

export function writeLong(out: ByteWriter, value: number | bigint): void {
  out.reserve(10);
  const { bytes } = out;
  if (typeof value === 'number' && (value | 0) === value) {
    let rest = (value << 1) ^ (value >> 31);
    for (; rest >>> 7 !== 0; rest >>>= 7) bytes[out.at++] = (rest & 0x7f) | 0x80;
    bytes[out.at++] = rest;
    return;
  }
  let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
  for (; rest > 0x7fn; rest >>= 7n) bytes[out.at++] = Number(rest & 0x7fn) | 0x80;
  bytes[out.at++] = Number(rest);
}

/** The column type that an Avro type is written from. */
function columnTypeOf(type: AvroType): ScalarType | 'vector' | undefined {
  if (type.kind === 'int' || type.kind === 'long')
    return type.logical === 'date' ? 'date' : ticksOf(type) ? 'timestamp' : 'long';
  if (type.kind === 'double' || type.kind === 'float') return 'double';
  if (type.kind === 'string' || type.kind === 'enum') return 'string';
  if (type.kind === 'array') return ['double', 'float'].includes(type.members[0].kind) ? 'vector' : undefined;
  return type.kind === 'boolean' ? 'boolean' : undefined;
}

const ANY_SCALAR: readonly ScalarType[] = ['timestamp', 'date', 'double', 'long', 'boolean', 'string'];

/** The types that a column of each type may be written as, in order of preference. */
const WRITTEN_AS: Record<ColumnType, readonly (ScalarType | 'vector')[]> = {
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
  const types = branches.map(columnTypeOf);
  return WRITTEN_AS[own].map((type) => types.indexOf(type)).find((index) => index >= 0) ?? -1;
}

/** Writes a column as an Avro type. A value that the type cannot hold fails its row. */
export function columnWriter(
  type: AvroType,
  name: string,
  column: Column,
  verdicts: Verdicts,
  mixed = column.type === 'json',
): RowWriter {
  if (mixed) return mixedWriter(type, name, column, verdicts);
  const branches = branchesOf(type);
  const nullBranch = branches.findIndex((branch) => branch.kind === 'null');
  const valueBranch = pickBranch(branches, column.type);
  const target = valueBranch < 0 ? undefined : columnTypeOf(branches[valueBranch]);
  const source =
    target === undefined || target === 'vector' || column.type === 'json'
      ? column
      : convertColumn(name, column, target, verdicts);
  const failWrongType = (row: number): void =>
    verdicts.fail(row, 'WRONG_TYPE', `${quote(name)} does not fit its type in the Avro schema`);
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

/** For a column of mixed types: chooses the union's branch for each value, by that value's own type. */
function mixedWriter(type: AvroType, name: string, column: Column, verdicts: Verdicts): RowWriter {
  return (out, row) => {
    const verdict = new Verdicts(1);
    const cell = cellColumn(column, row);
    const nested = cell.type === 'json';
    columnWriter(type, name, nested ? column : cell, nested ? verdicts : verdict, false)(out, nested ? row : 0);
    const failure = verdict.failure(0);
    if (failure) verdicts.fail(row, failure.code, failure.message);
  };
}

function valueWriter(type: AvroType, column: Column, failWrongType: (row: number) => void): RowWriter {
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
  return (out, row) => {
    out.reserve(8);
    if (kind === 'double') out.view.setFloat64(out.at, values[row], true);
    else out.view.setFloat32(out.at, values[row], true);
    out.at += kind === 'double' ? 8 : 4;
  };
}

function numberWriter(
  type: AvroType,
  { values, exact }: NumberColumn,
  failWrongType: (row: number) => void,
): RowWriter {
  if (type.kind === 'double' || type.kind === 'float') return floatWriter(type, values);
  // A boolean is the byte 0 or 1, and those are the zigzag encodings of 0 and -1.
  const factor = type.kind === 'boolean' ? -1 : type.logical === 'date' ? 1 / DAY_MS : (ticksOf(type) ?? 1);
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
