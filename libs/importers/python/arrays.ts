import { type Budget, COST } from './budget.ts';
import { damaged } from './cursor.ts';
import { type Dtype, isCount, OBJECTS } from './dtype.ts';
import { NdArray, PyGlobal, PyObject, type PyValue } from './values.ts';

/** What numpy saves beside an array's elements. */
export interface Layout {
  readonly dtype: Dtype;
  readonly shape: readonly number[];
  readonly fortran: boolean;
}

const MOST_DIMENSIONS = 64;

export function shapeOf(value: PyValue | undefined): number[] {
  if (!Array.isArray(value) || value.length > MOST_DIMENSIONS || !value.every(isCount))
    throw damaged('an array has no proper shape');
  return [...value];
}

export const sizeOf = (shape: readonly number[]): number =>
  shape.includes(0) ? 0 : shape.reduce((product, length) => product * length, 1);

/** A whole number, as a double where that is exact. */
export function whole(value: bigint): number | bigint {
  return value >= -(2n ** 53n) && value <= 2n ** 53n ? Number(value) : value;
}

function float16(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (fraction + 0x400) * 2 ** (exponent - 25));
}

type ReadNumber = (view: DataView, at: number, little: boolean) => number;

const NUMBERS: Readonly<Record<string, ReadNumber | undefined>> = {
  b1: (view, at) => (view.getUint8(at) === 0 ? 0 : 1),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) =>
    view.getInt32(little ? at + 4 : at, little) * 2 ** 32 + view.getUint32(little ? at : at + 4, little),
  u8: (view, at, little) =>
    view.getUint32(little ? at + 4 : at, little) * 2 ** 32 + view.getUint32(little ? at : at + 4, little),
  f2: (view, at, little) => float16(view.getUint16(at, little)),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
};

/** The elements that are not read stand as an instance of their type, so that none can be taken for a number. */
const OPAQUE: Readonly<Record<string, string | undefined>> = {
  M: 'datetime64',
  m: 'timedelta64',
  c: 'complexfloating',
  f: 'longdouble',
};

function readText(view: DataView, at: number, { size, littleEndian }: Dtype): string {
  let end = at + size;
  while (end > at && view.getUint32(end - 4) === 0) end -= 4;
  const characters: string[] = [];
  for (let next = at; next < end; next += 4) {
    const point = view.getUint32(next, littleEndian);
    if (point > 0x10ffff) throw damaged('an array holds text that is not Unicode');
    characters.push(String.fromCodePoint(point));
  }
  return characters.join('');
}

function readBytes(view: DataView, at: number, size: number): Uint8Array {
  let length = size;
  while (length > 0 && view.getUint8(at + length - 1) === 0) length--;
  return new Uint8Array(view.buffer, view.byteOffset + at, length);
}

/** For each element in row-major order, its place in the order that it was saved in. */
function placesOf({ shape, fortran }: Layout): (index: number) => number {
  const lengths = shape.filter((length) => length > 1).reverse();
  if (!fortran || lengths.length < 2) return (index) => index;
  return (index) => {
    let place = 0;
    let rest = index;
    for (const length of lengths) {
      place = place * length + (rest % length);
      rest = Math.floor(rest / length);
    }
    return place;
  };
}

function readValues(view: DataView, dtype: Dtype, count: number, at: (index: number) => number, budget: Budget) {
  const { kind, size, littleEndian } = dtype;
  const list = (cost: number, read: (at: number) => PyValue): PyValue[] => {
    budget.spend(count * cost);
    return Array.from({ length: count }, (_, index) => read(at(index)));
  };
  if (kind === 'U') return list(COST.entry + size, (start) => readText(view, start, dtype));
  if (kind === 'S') return list(COST.object + size, (start) => readBytes(view, start, size));
  const read = NUMBERS[kind + size];
  if (!read) {
    const element = new PyObject(new PyGlobal('numpy', OPAQUE[kind] ?? 'void'));
    return list(COST.slot, () => element);
  }
  budget.spend(count * COST.number);
  const values = new Float64Array(count);
  for (let index = 0; index < count; index++) values[index] = read(view, at(index), littleEndian);
  if (kind === 'f' || size < 8 || values.every(Number.isSafeInteger)) return values;
  return list(COST.entry, (start) =>
    whole(kind === 'i' ? view.getBigInt64(start, littleEndian) : view.getBigUint64(start, littleEndian)),
  );
}

function emptyArray({ kind, size }: Dtype, shape: readonly number[], budget: Budget): NdArray {
  // An array with no elements can still declare any number of rows, which a converter would loop over.
  const isHollow = size === 0 || shape.includes(0);
  budget.spend(COST.object + (isHollow ? sizeOf(shape.filter(Boolean)) * COST.slot : 0));
  const array = new NdArray();
  array.dtype = 'USOV'.includes(kind) ? kind : kind + size;
  array.shape = shape;
  return array;
}

export function arrayFromBytes(layout: Layout, bytes: Uint8Array, budget: Budget): NdArray {
  const count = sizeOf(layout.shape);
  if (count * layout.dtype.size !== bytes.length) throw damaged("an array's data does not fit its shape");
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const placeOf = placesOf(layout);
  const read = (dtype: Dtype, offset: number): NdArray => {
    const array = emptyArray(dtype, layout.shape, budget);
    if (dtype.fields) array.fields = new Map(dtype.fields.map((f) => [f.name, read(f.dtype, offset + f.offset)]));
    else array.values = readValues(view, dtype, count, (index) => offset + placeOf(index) * layout.dtype.size, budget);
    return array;
  };
  return read(layout.dtype, 0);
}

/** Objects are saved as a list, which is in row-major order even for a Fortran array. A record among them is a tuple. */
export function arrayFromList(shape: readonly number[], values: readonly PyValue[], budget: Budget): NdArray {
  if (sizeOf(shape) !== values.length) throw damaged("an array's data does not fit its shape");
  budget.spend(values.length * COST.slot);
  return Object.assign(emptyArray(OBJECTS, shape, budget), { values: [...values] });
}

/** Masked elements become None. */
export function masked(array: NdArray, mask: NdArray, budget: Budget): NdArray {
  if (array.fields || !mask.values.includes(1)) return array;
  budget.spend(array.values.length * COST.slot);
  const values = Array.from<PyValue, PyValue>(array.values, (value, index) => (mask.values[index] ? null : value));
  return Object.assign(new NdArray(), { dtype: 'O', shape: array.shape, values });
}

/** The plain value of a numpy scalar. */
export function scalarOf(array: NdArray): PyValue {
  if (array.fields || array.values.length !== 1) return array;
  return array.dtype === 'b1' ? array.values[0] === 1 : array.values[0];
}
