import { arrayFromBytes, arrayFromList, masked, scalarOf, shapeOf, sizeOf } from './arrays.ts';
import { type Budget, COST } from './budget.ts';
import { type Cursor, damaged } from './cursor.ts';
import { type Dtype, dtypeOf, hasObjects, parseDtype } from './dtype.ts';
import { globalNamed } from './names.ts';
import { NdArray, type PyValue } from './values.ts';

/** What stands for a call that a pickle asks for. With `undefined`, the call is kept as a PyObject. */
export type StandIn = (args: readonly PyValue[], budget: Budget) => PyValue | undefined;

const dtypeIn = (value: PyValue | undefined, budget: Budget): Dtype => dtypeOf(value, () => budget.spend(COST.object));

function bytesOf(data: PyValue | undefined, budget: Budget): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (typeof data !== 'string') throw damaged('an array has no data');
  // Python 2 had one type for bytes and text.
  budget.spend(data.length);
  return Buffer.from(data, 'latin1');
}

export const NUMPY: Readonly<Record<string, StandIn>> = {
  'numpy._reconstruct': () => new NdArray(),
  'numpy.ma.core._mareconstruct': () => new NdArray(),
  'numpy._ufunc_reconstruct': ([module, name]) => globalNamed(module, name),

  'numpy.scalar'([type, data], budget) {
    const dtype = dtypeIn(type, budget);
    if (hasObjects(dtype)) return data;
    const bytes = bytesOf(data, budget);
    // Empty text is saved with a size of 0 and the bytes of one character.
    if (dtype.kind === 'U' && dtype.size === 0) return '';
    return scalarOf(arrayFromBytes({ dtype, shape: [], fortran: false }, bytes, budget));
  },

  'numpy._frombuffer'([data, type, shape, order, axes], budget) {
    const layout = { dtype: dtypeIn(type, budget), shape: shapeOf(shape), fortran: order === 'F' };
    // Three or more axes, in an order of their own. No model that is converted has those.
    if (order === 'K' && Array.isArray(axes)) return undefined;
    return arrayFromBytes(layout, bytesOf(data, budget), budget);
  },
};

/** `ndarray.__setstate__`, and that of a masked array, which adds its mask. */
export function arrayFromState(state: PyValue, budget: Budget): NdArray {
  // A subclass may wrap its base's state.
  const parts = Array.isArray(state) && Array.isArray(state[0]) ? state[0] : state;
  if (!Array.isArray(parts)) throw damaged('an array has no data');
  const [, shape, type, fortran, data, mask] = parts;
  const layout = { dtype: dtypeIn(type, budget), shape: shapeOf(shape), fortran: Boolean(fortran) };
  const array = Array.isArray(data)
    ? arrayFromList(layout.shape, data, budget)
    : arrayFromBytes(layout, bytesOf(data, budget), budget);
  if (!(mask instanceof Uint8Array) || layout.dtype.fields) return array;
  return masked(array, arrayFromBytes({ ...layout, dtype: parseDtype('b1') }, mask, budget), budget);
}

/** joblib writes an array's elements straight after its wrapper: raw, or as a pickle of their own if they are objects. */
export function arrayAfterWrapper(state: PyValue, input: Cursor, budget: Budget): NdArray | 'pickled' {
  if (!(state instanceof Map)) throw damaged('an array has no layout');
  const dtype = dtypeIn(state.get('dtype'), budget);
  if (hasObjects(dtype)) return 'pickled';
  const shape = shapeOf(state.get('shape'));
  // Since joblib 1.2.
  if (typeof state.get('numpy_array_alignment_bytes') === 'number') input.skip(input.u8());
  const bytes = input.take(sizeOf(shape) * dtype.size);
  return arrayFromBytes({ dtype, shape, fortran: state.get('order') === 'F' }, bytes, budget);
}
