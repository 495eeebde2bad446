import { globalNamed } from './names.ts';
import type { StandIn } from './numpy.ts';
import { PyObject, type PyValue } from './values.ts';

/** Code that is saved by value is the user's own, so it never gets a library's name, whatever module it claims. */
const own = (name: PyValue | undefined) => globalNamed('__main__', typeof name === 'string' ? name : '<unnamed>');

/** In every Python, a code object's first text is its file and its second is its name. */
const fromCode: StandIn = ([code]) =>
  own(code instanceof PyObject ? code.args.slice(0, 20).filter((arg) => typeof arg === 'string')[1] : undefined);

const HOMES = ['cloudpickle', 'joblib.externals.cloudpickle'];

const byName: StandIn = ([, name]) => own(name);
const filledIn: StandIn = ([skeleton]) => skeleton;

/** cloudpickle saves a lambda, or a script's function or class, with its bytecode. Only the name is kept. */
export const CLOUDPICKLE: Readonly<Record<string, StandIn>> = Object.fromEntries(
  Object.entries<StandIn>({
    _builtin_type: ([name]) => globalNamed('types', name),
    _make_function: fromCode,
    _make_skel_func: fromCode,
    _fill_function: filledIn,
    _make_skeleton_class: byName,
    _make_skeleton_enum: byName,
    _rehydrate_skeleton_class: filledIn,
  })
    .flatMap(([name, standIn]) => HOMES.map((home): [string, StandIn] => [`${home}.cloudpickle.${name}`, standIn]))
    .concat([
      ['types.FunctionType', fromCode],
      ['types.LambdaType', fromCode],
    ]),
);
