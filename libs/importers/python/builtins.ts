import { IMPORT_LIMITS } from '../limits.ts';
import { type Budget, COST } from './budget.ts';
import { damaged } from './cursor.ts';
import { globalNamed } from './names.ts';
import type { StandIn } from './numpy.ts';
import { PyGlobal, PyObject, type PyValue } from './values.ts';

/** A range that could name columns becomes a list. A longer one, such as a DataFrame's rows, stays as it is. */
export function range(args: readonly PyValue[], budget: Budget): number[] | undefined {
  if (args.length !== 3 || !args.every(Number.isSafeInteger) || args[2] === 0) return undefined;
  const [start, stop, step] = args as number[];
  const length = Math.max(0, Math.ceil((stop - start) / step));
  if (length > IMPORT_LIMITS.features.max) return undefined;
  budget.spend(length * COST.slot);
  return new Array<number>(length).fill(0).map((_, index) => start + index * step);
}

const list: StandIn = ([items = []], budget) => {
  if (!Array.isArray(items)) return undefined;
  budget.spend(items.length * COST.slot);
  return [...items];
};

/** V8 hashes very long text by its length, and a very large number by its lowest bits, so such keys can all collide. */
export function setItem(entries: Map<PyValue, PyValue>, key: PyValue, value: PyValue, budget: Budget): void {
  budget.spend(COST.entry);
  if (typeof key === 'string' && key.length > 16_000) budget.spend(entries.size * key.length);
  if (typeof key === 'bigint' && key !== BigInt.asIntN(65, key)) budget.spend(entries.size * COST.number);
  entries.set(key, value);
}

const dict: StandIn = ([items = []], budget) => {
  if (!Array.isArray(items) && !(items instanceof Map)) return undefined;
  const entries = new Map<PyValue, PyValue>();
  for (const pair of items) {
    if (!Array.isArray(pair) || pair.length !== 2) throw damaged('a dict has a key with no value');
    setItem(entries, pair[0], pair[1], budget);
  }
  return entries;
};

/** Before protocol 3, bytes are saved as a call that encodes text. */
const bytes: StandIn = ([source = new Uint8Array(), encoding], budget) => {
  if (source instanceof Uint8Array) return encoding === undefined ? source : undefined;
  // Python would allocate this many zeros.
  if (typeof source === 'number' || typeof source === 'bigint') budget.spend(Math.max(0, Number(source)) || 0);
  if (typeof source !== 'string' || (encoding !== 'latin1' && encoding !== 'latin-1')) return undefined;
  budget.spend(source.length);
  return Buffer.from(source, 'latin1');
};

export const BUILTINS: Readonly<Record<string, StandIn>> = {
  'builtins.list': list,
  'builtins.tuple': list,
  'builtins.set': list,
  'builtins.frozenset': list,
  'builtins.range': range,
  'builtins.dict': dict,
  'collections.OrderedDict': dict,
  'collections.Counter': dict,
  'collections.defaultdict': () => new Map(),
  'sklearn.utils.Bunch': dict,
  'sklearn.utils._bunch.Bunch': dict,
  'builtins.bytes': bytes,
  'builtins.bytearray': bytes,
  '_codecs.encode': bytes,

  // A nested class before protocol 4, or a function of a module that cloudpickle names. A bound method stays a call.
  'builtins.getattr'([owner, name]) {
    if (typeof name !== 'string') return undefined;
    if (owner instanceof PyGlobal) return globalNamed(owner.module, `${owner.name}.${name}`);
    return owner instanceof PyObject && owner.type.name === 'subimport' ? globalNamed(owner.args[0], name) : undefined;
  },
};
