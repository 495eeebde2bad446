import { Dictionary } from './builders.ts';
import {
  type Column,
  isNumeric,
  isText,
  lengthOf,
  type NumberColumn,
  nullColumn,
  type OneHotPart,
  type TextColumn,
  type VectorColumn,
  type VectorPart,
} from './column.ts';
import { Frame, nameKey } from './frame.ts';
import { columnFromValues } from './from-values.ts';
import { concatSparse } from './sparse.ts';
import { valueAt } from './values.ts';
import { denseVector, slotValues, sparseRowsOf, vectorColumn, widthOf } from './vector.ts';
import { Verdicts } from './verdicts.ts';

/** Frames end to end. A column that a frame lacks is null there, and differing types widen without loss. */
export function concatFrames(frames: readonly Frame[]): Frame {
  if (frames.length === 1) return frames[0];
  const fields = new Map(frames.flatMap((frame) => frame.schema).map((field) => [nameKey(field.name), field]));
  return new Frame(
    frames.reduce((sum, frame) => sum + frame.length, 0),
    [...fields.values()].map(({ name, type }) => [
      name,
      concatColumns(frames.map((frame) => frame.find(name) ?? nullColumn(type, frame.length))),
    ]),
  );
}

export function concatColumns(columns: readonly Column[]): Column {
  const length = columns.reduce((sum, column) => sum + lengthOf(column), 0);
  const alike = concatAlike(columns, length);
  return alike ? withSqlTypeOf(columns[0], alike) : concatValues(columns, length);
}

/** SQL marks a column with Spark's finer type, such as int. A copy keeps the mark, so that slicing changes no result. */
export function withSqlTypeOf(source: Column, copy: Column): Column {
  return 'sqlType' in source ? Object.assign(copy, { sqlType: source.sqlType }) : copy;
}

/** Undefined if the columns differ in type, or are vectors that differ in width. */
function concatAlike(columns: readonly Column[], length: number): Column | undefined {
  const [first] = columns;
  if (columns.some(({ type }) => type !== first.type)) return undefined;
  if (isNumeric(first)) return concatNumbers(columns.filter(isNumeric), length);
  if (isText(first)) return concatText(columns.filter(isText), length);
  first satisfies VectorColumn;
  const vectors = columns.filter((column) => column.type === 'vector');
  return vectors.every(({ width }) => width === first.width) ? concatVectors(vectors, length) : undefined;
}

function concatValues(columns: readonly Column[], length: number): Column {
  const values = columns.flatMap((column) =>
    Array.from({ length: lengthOf(column) }, (_, row) => valueAt(column, row)),
  );
  return columnFromValues({ name: '' }, values, new Verdicts(length));
}

function joined<T extends Float64Array | Int32Array>(target: T, arrays: readonly T[]): T {
  let offset = 0;
  for (const array of arrays) {
    target.set(array, offset);
    offset += array.length;
  }
  return target;
}

function concatParts(parts: readonly VectorPart[], length: number): VectorPart {
  const [first] = parts;
  if (first.kind === 'sparse') return { ...first, ...concatSparse(parts.filter((part) => part.kind === 'sparse')) };
  const slots = parts.flatMap((part) => (part.kind === 'oneHot' ? [part.slots] : []));
  const arrays = (): Float64Array[] =>
    parts.map(({ values }, i) => values ?? new Float64Array(slots[i].length).fill(1));
  const values = (): Float64Array => joined(new Float64Array(length), arrays());
  if (first.kind === 'dense') return { ...first, values: values() };
  first satisfies OneHotPart;
  const scaled = parts.some((part) => part.values);
  return { ...first, slots: joined(new Int32Array(length), slots), values: scaled ? values() : undefined };
}

/** Vectors with the same parts keep those parts, so that a one-hot or sparse part is not expanded. */
function concatVectors(columns: readonly VectorColumn[], length: number): VectorColumn {
  const [first] = columns;
  const matchesFirst = (part: VectorPart, index: number): boolean =>
    part.kind === first.parts[index].kind && widthOf(part) === widthOf(first.parts[index]);
  if (columns.every(({ parts }) => parts.length === first.parts.length && parts.every(matchesFirst))) {
    const partsAt = (index: number): VectorPart[] => columns.map(({ parts }) => parts[index]);
    return vectorColumn(
      length,
      first.parts.map((_, index) => concatParts(partsAt(index), length)),
    );
  }
  if (columns.some(({ parts }) => parts.some(({ kind }) => kind === 'sparse'))) {
    const rows = concatSparse(columns.map(sparseRowsOf));
    return vectorColumn(length, [{ kind: 'sparse', name: 'vector', width: first.width, ...rows }]);
  }
  const valuesAt = (slot: number): Float64Array[] => columns.map((column) => slotValues(column, slot));
  const slots = Array.from({ length: first.width }, (_, slot) => joined(new Float64Array(length), valuesAt(slot)));
  return denseVector('vector', length, slots);
}

function concatNumbers(columns: readonly NumberColumn[], length: number): NumberColumn {
  const values = new Float64Array(length);
  const nulls = columns.some((column) => column.nulls) ? new Uint8Array(length) : undefined;
  const exact = new Map<number, bigint>();
  let offset = 0;
  for (const column of columns) {
    values.set(column.values, offset);
    if (column.nulls) nulls?.set(column.nulls, offset);
    for (const [row, value] of column.exact ?? []) exact.set(offset + row, value);
    offset += column.values.length;
  }
  return { type: columns[0].type, values, nulls, exact: exact.size > 0 ? exact : undefined };
}

function concatText(columns: readonly TextColumn[], length: number): TextColumn {
  const codes = new Int32Array(length);
  const dictionary = new Dictionary();
  let offset = 0;
  for (const column of columns) {
    const recoded = column.dictionary.map((text) => dictionary.codeOf(text));
    for (const code of column.codes) codes[offset++] = code < 0 ? -1 : recoded[code];
  }
  return { type: columns[0].type, codes, dictionary: dictionary.entries };
}
