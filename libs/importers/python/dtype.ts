import { enforceLimit } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { damaged } from './cursor.ts';
import { isInstance } from './names.ts';
import { PyObject, type PyValue } from './values.ts';

/** How one element of a numpy array lies in memory. */
export interface Dtype {
  /** numpy's letter: `f`, `i`, `u`, `b`, `U`, `S`, `O`, `V`, and others whose values are not read. */
  readonly kind: string;
  readonly size: number;
  readonly littleEndian: boolean;
  readonly fields?: readonly Field[];
}

export interface Field {
  readonly name: string;
  readonly offset: number;
  readonly dtype: Dtype;
}

export const OBJECTS: Dtype = { kind: 'O', size: 8, littleEndian: true };

export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

/** From numpy's short form, such as `<f8`, `|b1`, `<U12` or `<M8[ns]`. */
export function parseDtype(text: PyValue): Dtype {
  const [, order, kind, digits] = /^([<>|=]?)([a-zA-Z])(\d{0,9})(?:\[\w{1,20}\])?$/.exec(asText(text)) ?? [];
  if (!kind) throw damaged('an array has an unknown dtype');
  return { kind, size: Number(digits) * (kind === 'U' ? 4 : 1), littleEndian: order !== '>' };
}

const asText = (value: PyValue): string => (typeof value === 'string' ? value : '');

export function hasObjects({ kind, fields }: Dtype): boolean {
  return kind === 'O' || (fields?.some(({ dtype }) => hasObjects(dtype)) ?? false);
}

/** From a pickled `numpy.dtype`. `visit` is called for each field, since records can share their fields' dtypes. */
export function dtypeOf(value: PyValue | undefined, visit: () => void, depth = 0): Dtype {
  enforceLimit(IMPORT_LIMITS.nesting, depth, 'A dtype');
  // numpy 2's text of any length is saved as a list, as objects are.
  if (value instanceof PyObject && value.type.name === '_convert_to_stringdtype_kwargs') return OBJECTS;
  if (!isInstance(value, 'numpy.dtype') || !Array.isArray(value.state)) throw damaged('an array has no dtype');
  const [, order, , names, places] = value.state;
  const plain = { ...parseDtype(value.args[0]), littleEndian: order !== '>' };
  if (!Array.isArray(names) || !(places instanceof Map)) return plain;
  const fields = names.map((name): Field => {
    visit();
    const place = places.get(name);
    if (typeof name !== 'string' || !Array.isArray(place) || !isCount(place[1]))
      throw damaged('a record has no layout');
    const dtype = dtypeOf(place[0], visit, depth + 1);
    if (place[1] + dtype.size > plain.size) throw damaged('a field lies outside its record');
    return { name, offset: place[1], dtype };
  });
  return { ...plain, fields };
}
