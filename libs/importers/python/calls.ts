import { type Budget, COST } from './budget.ts';
import { BUILTINS } from './builtins.ts';
import { CLOUDPICKLE } from './cloudpickle.ts';
import { damaged } from './cursor.ts';
import { NUMPY } from './numpy.ts';
import { PANDAS } from './pandas.ts';
import { PyGlobal, PyObject, type PyValue } from './values.ts';

const STAND_INS = new Map(Object.entries({ ...BUILTINS, ...NUMPY, ...PANDAS, ...CLOUDPICKLE }));

const CALL = new PyGlobal('operator', 'call');

/** Python's and Cython's helpers that make an instance of their first argument. */
function unwrapped(callee: PyGlobal, [type, ...rest]: readonly PyValue[]): [PyGlobal, PyValue[]] | undefined {
  if (!(type instanceof PyGlobal)) return undefined;
  if (callee.name.startsWith('__pyx_unpickle_') || callee.name === 'newObj') return [type, []];
  if (callee.module !== 'copyreg') return undefined;
  if (callee.name === '_reconstructor') return [type, rest.slice(1).filter((value) => value !== null)];
  if (callee.name === '__newobj_ex__') return Array.isArray(rest[0]) ? [type, rest[0]] : undefined;
  return callee.name === '__newobj__' ? [type, rest] : undefined;
}

/** The value of a call, which is never made: plain data for the types that are only containers, and else a PyObject. */
export function valueOfCall(callee: PyValue, args: PyValue, budget: Budget): PyValue {
  if (!Array.isArray(args)) throw damaged('a call has no arguments');
  budget.spend(COST.object + args.length * COST.slot);
  if (callee instanceof PyObject) return new PyObject(CALL, [callee, ...args]);
  if (!(callee instanceof PyGlobal)) throw damaged('it calls something that is not a class or a function');
  const [type, given] = unwrapped(callee, args) ?? [callee, args];
  if (given !== args) budget.spend(given.length * COST.slot);
  const value = STAND_INS.get(String(type))?.(given, budget);
  if (value !== undefined) return value;
  const object = new PyObject(type, [...given]);
  // Cython passes a state that cannot hold a cycle as an argument.
  if (callee.name.startsWith('__pyx_unpickle_')) object.state = args[2] ?? null;
  return object;
}
