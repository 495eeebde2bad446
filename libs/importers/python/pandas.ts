import { arrayFromList } from './arrays.ts';
import { type Budget, COST } from './budget.ts';
import { range } from './builtins.ts';
import { damaged } from './cursor.ts';
import { isCount } from './dtype.ts';
import { isInstance } from './names.ts';
import type { StandIn } from './numpy.ts';
import { NdArray, PyObject, type PyValue } from './values.ts';

const OFFSET_BYTES = new Map<PyValue, number>([
  ['string', 4],
  ['large_string', 8],
]);

function arrowBuffer(value: PyValue | undefined): Buffer | undefined {
  const bytes = value instanceof PyObject ? value.args[0] : undefined;
  return bytes instanceof Uint8Array ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) : undefined;
}

/** An Arrow array of text is three buffers: a bit for each value that is present, the offsets, and the characters. */
function arrowText(array: PyValue | undefined, budget: Budget): PyValue[] | undefined {
  if (!isInstance(array, 'pyarrow.lib._restore_array') || !Array.isArray(array.args[0])) return undefined;
  const [type, length, , first, buffers] = array.args[0];
  const width = type instanceof PyObject ? OFFSET_BYTES.get(type.args[0]) : undefined;
  if (!width || !isCount(length) || !isCount(first) || !Array.isArray(buffers)) return undefined;
  if (length === 0) return [];
  const [present, offsets, characters = Buffer.alloc(0)] = buffers.slice(0, 3).map(arrowBuffer);
  if (!offsets || offsets.length < (first + length + 1) * width) throw damaged('an Arrow array lacks its offsets');
  return Array.from({ length }, (_, index) => {
    const at = first + index;
    const [start, end] = [offsets.readUInt32LE(at * width), offsets.readUInt32LE((at + 1) * width)];
    if (start > end || end > characters.length) throw damaged('an Arrow array has wrong offsets');
    budget.spend(COST.entry + end - start);
    return present && !((present[at >> 3] >> (at & 7)) & 1) ? null : characters.toString('utf8', start, end);
  });
}

/** pandas' own arrays of text, which keep their values in numpy or in Arrow. */
function textOf({ type, state }: PyObject, budget: Budget): NdArray | undefined {
  if (!type.name.includes('StringArray')) return undefined;
  if (Array.isArray(state)) return state.slice(0, 2).find((part) => part instanceof NdArray);
  if (!(state instanceof Map)) return undefined;
  const held = state.get('_pa_array') ?? state.get('_data') ?? state.get('_ndarray');
  if (held instanceof NdArray) return held;
  const chunks = isInstance(held, 'pyarrow.lib.chunked_array') ? held.args[0] : [held ?? null];
  if (!Array.isArray(chunks)) return undefined;
  budget.spend(chunks.length * COST.object);
  const parts = chunks.map((chunk) => arrowText(chunk, budget));
  if (!parts.every((part) => part !== undefined)) return undefined;
  const values = parts.flat();
  return arrayFromList([values.length], values, budget);
}

/** The labels of an Index, from its data. */
export function indexOf(data: PyValue | undefined, budget: Budget): NdArray | undefined {
  if (data instanceof PyObject) return textOf(data, budget);
  return data instanceof NdArray ? data : undefined;
}

export const PANDAS: Readonly<Record<string, StandIn>> = {
  'pandas.core.indexes.base._new_Index'([, parts], budget) {
    if (!(parts instanceof Map)) return undefined;
    if (parts.has('data')) return indexOf(parts.get('data'), budget);
    const values = range([parts.get('start') ?? null, parts.get('stop') ?? null, parts.get('step') ?? null], budget);
    return (
      values && Object.assign(new NdArray(), { dtype: 'i8', shape: [values.length], values: Float64Array.from(values) })
    );
  },
};
