/* People save a dict or a list that holds their model, often with its scaler and the names of its features. */
import { quote, ScorelineError, suggest } from '../../core/index.ts';
import { NdArray, PyObject, type PyValue } from '../python/index.ts';
import { describe, itemsOf } from './estimator.ts';

/** Objects that are only notes beside a model. Any other may be a step that the model needs. */
const PLAIN_MODULES =
  /^(?:builtins|collections|datetime|decimal|numpy|pandas|pathlib|pytz|scipy|uuid|zoneinfo)(?:\.|$)/;
const FEATURE_KEYS =
  /^(?:(?:input|model|train|training)_)?(?:features?|columns?|cols)(?:_(?:names?|cols|columns|list|order))?$/i;
const DEEPEST_KEY = 4;
const MOST_LISTED = 12;

export interface Bundle {
  /** By key or position. Those of nested entries are joined with dots, and an estimator saved alone has ''. */
  readonly estimators: ReadonlyMap<string, PyObject>;
  /** The names of the features, if the file is or holds one list of them. */
  readonly features?: readonly string[];
}

function collect(value: PyValue, path: readonly string[], found: Map<string, PyObject>): void {
  if (value instanceof PyObject) {
    if (path.length === 0 || !PLAIN_MODULES.test(value.type.module)) found.set(path.join('.'), value);
  } else if ((value instanceof Map || Array.isArray(value)) && path.length < DEEPEST_KEY)
    for (const [key, own] of value.entries())
      if (typeof own === 'object' && typeof key !== 'object') collect(own, [...path, String(key)], found);
}

function namesIn(value: PyValue): readonly string[] | undefined {
  const items = Array.isArray(value) || value instanceof NdArray ? itemsOf(value) : [];
  return items.length > 0 && items.every((item) => typeof item === 'string') ? items : undefined;
}

export function bundleOf(value: PyValue): Bundle {
  const estimators = new Map<string, PyObject>();
  collect(value, [], estimators);
  const entries = value instanceof Map ? [...value] : [];
  const lists = [
    value,
    ...entries.flatMap(([key, own]) => (typeof key === 'string' && FEATURE_KEYS.test(key) ? [own] : [])),
  ]
    .map(namesIn)
    .filter((names) => names !== undefined);
  if (estimators.size === 0 && lists.length === 0)
    throw new ScorelineError('UNSUPPORTED', `The file holds ${describe(value)}, and no model`);
  return { estimators, features: lists.length === 1 ? lists[0] : undefined };
}

export function listing(estimators: Iterable<[string, PyObject]>): string {
  const all = [...estimators].map(([key, { type }]) => `${quote(key)} (${type.name})`);
  return [...all.slice(0, MOST_LISTED), ...(all.length > MOST_LISTED ? ['…'] : [])].join(', ');
}

/** The keys of the estimators to apply, in order. `pick` may give several, with commas between. */
export function pickedKeys({ estimators }: Bundle, pick: string | undefined): string[] {
  if (pick === undefined || estimators.has('') || estimators.size === 0) {
    if (estimators.size <= 1) return [...estimators.keys()];
    throw new ScorelineError(
      'BAD_USAGE',
      `The file holds ${listing(estimators)}. Choose one with --pick KEY, or a chain such as a scaler and a model with --pick KEY,KEY`,
    );
  }
  const keys = estimators.has(pick) ? [pick] : pick.split(',').map((key) => key.trim());
  const unknown = keys.find((key) => !estimators.has(key));
  if (unknown === undefined) return keys;
  throw new ScorelineError(
    'BAD_USAGE',
    `--pick names ${quote(unknown)}, but the file has no model there. ${suggest(unknown, [...estimators.keys()])}`,
  );
}
