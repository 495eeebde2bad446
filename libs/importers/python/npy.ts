import { arrayFromBytes, shapeOf, sizeOf } from './arrays.ts';
import { type Budget, COST } from './budget.ts';
import { Cursor, damaged } from './cursor.ts';
import { type Dtype, type Field, parseDtype } from './dtype.ts';
import type { NdArray } from './values.ts';

/** numpy's own limit. */
const LONGEST_HEADER = 10_000;

const HEADER = /^\{'descr': (.+), 'fortran_order': (True|False), 'shape': \(([\d, ]*)\), \}/;
const FIELD = /\('([^'\\]*)', '([^']+)'\)/g;

/** A record's description lists its fields in order, with nameless ones for padding. */
function recordOf(description: string, itemSize: number): Dtype {
  // Fields that are arrays or records are not read.
  if (/[^[\], ]/.test(description.replace(FIELD, ''))) return { kind: 'V', size: itemSize, littleEndian: true };
  const fields: Field[] = [];
  let size = 0;
  for (const [, name, type] of description.matchAll(FIELD)) {
    const dtype = parseDtype(type);
    if (name !== '') fields.push({ name, offset: size, dtype });
    size += dtype.size;
  }
  return { kind: 'V', size, littleEndian: true, fields };
}

/** Reads what `numpy.save` writes. */
export function readNpy(bytes: Buffer, budget: Budget): NdArray {
  const input = new Cursor(bytes);
  const start = input.take(8);
  const length = start[6] === 1 ? input.u16() : input.u32();
  if (start.toString('latin1', 0, 6) !== '\x93NUMPY' || length > LONGEST_HEADER)
    throw damaged('an array has no header');
  budget.spend(COST.name + length * COST.slot);
  const [, description, fortran, lengths] =
    HEADER.exec(input.take(length).toString(start[6] < 3 ? 'latin1' : 'utf8')) ?? [];
  if (!description) throw damaged('an array has no header');
  const shape = shapeOf((lengths.match(/\d+/g) ?? []).map(Number));
  const data = bytes.subarray(input.offset);
  const dtype = description.startsWith('[')
    ? recordOf(description, Math.floor(data.length / Math.max(1, sizeOf(shape))))
    : parseDtype(description.slice(1, -1));
  return arrayFromBytes({ dtype, shape, fortran: fortran === 'True' }, data, budget);
}
