import { quote } from '../../../core/index.ts';
import {
  type Column,
  convertColumn,
  DAY_MS,
  isNumeric,
  type NumberColumn,
  readColumn,
  type TextColumn,
  textColumn,
  toJson,
  type Verdicts,
  valueAt,
} from '../../../frame/index.ts';
import { Fragment } from '../../shared/records/byte-writer.ts';
import { type EnumType, type Field, type Kind, LENGTH, VARINT, WIRE_TYPES } from '../schema/types.ts';
import { type RowWriter, tagOf, writeInteger, writeUnsigned } from './wire.ts';

/** A column to be written, with the name that errors give it and the verdicts of its rows. */
export interface Source {
  readonly name: string;
  readonly column: Column;
  readonly verdicts: Verdicts;
}

/** How each value is written: after its tag, or with none in a pack. An implicit field's zero is not written at all. */
type Style = 'tagged' | 'packed' | 'implicit';

export interface ScalarWriter {
  /** The column as the field's type. `write` is for its rows that are not null. */
  readonly column: Column;
  readonly write: RowWriter;
}

const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

export function failWrongType({ name, column, verdicts }: Source, row: number, wanted: string): void {
  const value = toJson(valueAt(column, row)).slice(0, 80);
  verdicts.fail(row, 'WRONG_TYPE', `${quote(name)} is ${value}, which does not fit its Protobuf field: ${wanted}`);
}

/** Writes a column as a field that is no message. A value that the field cannot hold fails its row. */
export function scalarWriter(field: Field, source: Source, style: Style): ScalarWriter {
  const { kind } = field;
  const tag = style === 'packed' ? 0 : tagOf(field, field.wire);
  const omitsZero = style === 'implicit';
  if (field.wire === LENGTH) {
    const column = asText(source);
    return { column, write: textWriter(field, column, tag, omitsZero, source) };
  }
  if (kind === 'double' || kind === 'float') {
    const column = asNumbers(source, 'double');
    const exact = isNumeric(source.column) && kind === 'double' ? source.column.exact : undefined;
    // Not by the row's writer, which is kept small for speed.
    for (const [row, value] of exact ?? []) if (BigInt(Number(value)) !== value) failWrongType(source, row, kind);
    return { column, write: floatWriter(kind, column.values, tag, omitsZero) };
  }
  const column = field.enum ? enumNumbers(field.enum, source) : asIntegers(field, source);
  return { column, write: integerWriter(kind, column, tag, omitsZero, source) };
}

/** By the rules that a model's input is read by, so that epoch seconds are not written as 1970. */
export function asNumbers({ name, column, verdicts }: Source, type: NumberColumn['type']): NumberColumn {
  return readColumn({ name, type }, column, verdicts) as NumberColumn;
}

/** A nested value is written as its JSON. */
export function asText({ name, column, verdicts }: Source): TextColumn {
  if (column.type !== 'json') return convertColumn(name, column, 'string', verdicts) as TextColumn;
  const dictionary = column.dictionary.map((text): string => (text[0] === '"' ? JSON.parse(text) : text));
  return { type: 'string', codes: column.codes, dictionary };
}

function asIntegers({ kind, logical }: Field, source: Source): NumberColumn {
  if (logical?.kind === 'date' || logical?.kind === 'timestamp') {
    const { values, nulls } = asNumbers(source, logical.kind);
    if (logical.kind === 'date') return { type: 'long', values: values.map((time) => time / DAY_MS), nulls };
    const exact = new Map<number, bigint>();
    const ticks = values.map((time) => Math.round(time * logical.ticks));
    // Nanoseconds are beyond what a double holds exactly, and a column's times are whole microseconds.
    for (const [row, time] of values.entries())
      if (logical.ticks === 1e6 && Number.isFinite(time)) exact.set(row, BigInt(Math.round(time * 1000)) * 1000n);
    return { type: 'long', values: ticks, nulls, exact };
  }
  if (kind === 'bool') return asNumbers(source, 'boolean');
  const isWide =
    (kind === 'uint64' || kind === 'fixed64') && (source.column.type === 'json' || source.column.type === 'string');
  return isWide ? asUnsigned(source) : asNumbers(source, 'long');
}

/** No long column holds the upper half of an unsigned 64-bit number, so such values come as JSON or text. */
function asUnsigned(source: Source): NumberColumn {
  const { codes, dictionary } = asText(source);
  const texts = Array.from(codes, (code) => dictionary[code] ?? null);
  const isUpper = (text: string | null): text is string => /^\d{19,20}$/.test(text ?? '');
  const rest = asNumbers({ ...source, column: textColumn(texts.map((text) => (isUpper(text) ? '1' : text))) }, 'long');
  const exact = new Map(rest.exact);
  for (const [row, text] of texts.entries()) if (isUpper(text)) exact.set(row, BigInt(text));
  return { ...rest, exact };
}

/** An enum is written from its name, or from its number. */
function enumNumbers({ name, names, numbers }: EnumType, source: Source): NumberColumn {
  const { codes, dictionary } = asText(source);
  const found = dictionary.map(
    (text) => numbers.get(text) ?? (/^-?\d+$/.test(text) && names.has(Number(text)) ? Number(text) : undefined),
  );
  const nulls = Uint8Array.from(codes, (code) => Number(code < 0));
  const values = Float64Array.from(codes, (code, row) => {
    if (code >= 0 && found[code] === undefined) failWrongType(source, row, `the enum ${name}`);
    return found[code] ?? 0;
  });
  return { type: 'long', values, nulls };
}

function integerWriter(
  kind: Kind,
  { values, exact }: NumberColumn,
  tag: number,
  omitsZero: boolean,
  source: Source,
): RowWriter {
  const isVarint = WIRE_TYPES[kind] === VARINT && !kind.startsWith('sint');
  const bits = kind.endsWith('64') ? 64 : 32;
  const [min, bound] = /^(uint|fixed)/.test(kind) ? [0, 2 ** bits] : [-(2 ** (bits - 1)), 2 ** (bits - 1)];
  return (out, row) => {
    const value = exact?.get(row) ?? values[row];
    if (!(value >= min && value < bound)) return failWrongType(source, row, kind);
    if (omitsZero && value === 0) return;
    if (tag !== 0) writeUnsigned(out, tag);
    if (isVarint && typeof value === 'number' && value >= 0 && value < 2 ** 31) writeUnsigned(out, value | 0);
    else writeInteger(out, kind, value);
  };
}

export function floatWriter(
  kind: 'double' | 'float',
  values: Float64Array,
  tag: number,
  omitsZero: boolean,
): RowWriter {
  return (out, row) => {
    const value = values[row];
    // Minus zero is not the default.
    if (omitsZero && value === 0 && 1 / value > 0) return;
    if (tag !== 0) writeUnsigned(out, tag);
    out.reserve(8);
    if (kind === 'double') out.view.setFloat64(out.at, value, true);
    else out.view.setFloat32(out.at, value, true);
    out.at += kind === 'double' ? 8 : 4;
  };
}

function textWriter(
  { kind, logical }: Field,
  { codes, dictionary }: TextColumn,
  tag: number,
  omitsZero: boolean,
  source: Source,
): RowWriter {
  const bytesOf = (text: string): string | Uint8Array | undefined => {
    if (kind === 'string') return text;
    return logical === undefined && BASE64.test(text) ? Buffer.from(text, 'base64') : undefined;
  };
  const fragments = new Array<Fragment | undefined>(dictionary.length);
  return (out, row) => {
    let fragment = fragments[codes[row]];
    if (!fragment) {
      const content = bytesOf(dictionary[codes[row]]);
      if (content === undefined)
        return failWrongType(
          source,
          row,
          logical ? "Connect's decimal in bytes, which is only read" : 'bytes, from base64',
        );
      fragment = new Fragment(content);
      fragments[codes[row]] = fragment;
    }
    if (omitsZero && fragment.length === 0) return;
    writeUnsigned(out, tag);
    writeUnsigned(out, fragment.length);
    out.fragment(fragment);
  };
}
