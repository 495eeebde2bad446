/* A change to a pickle's bytes rarely gets past the reader. So these change what it has read, to reach the converters. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { ROOT } from '../../deploy/local/index.ts';
import { type Random, ScorelineError } from '../../libs/core/index.ts';
import { NdArray, PyObject, type PyValue, readPython } from '../../libs/importers/python/index.ts';
import { convertChain } from '../../libs/importers/sklearn/chain.ts';
import { use } from './model-targets.ts';
import { EDGE_NUMBERS, pick } from './mutate.ts';
import type { FuzzTarget } from './target.ts';

interface Place {
  readonly value: PyValue;
  set(value: PyValue): void;
}

function placesIn(value: PyValue, found: Place[] = [], seen = new Set<PyValue>()): Place[] {
  if (seen.has(value)) return found;
  seen.add(value);
  const add = (own: PyValue, set: Place['set']) => {
    found.push({ value: own, set });
    placesIn(own, found, seen);
  };
  if (value instanceof PyObject) placesIn(value.state, found, seen);
  else if (value instanceof Map) for (const [key, own] of value) add(own, (other) => value.set(key, other));
  else if (Array.isArray(value)) for (const [at, own] of value.entries()) add(own, (other) => (value[at] = other));
  else if (value instanceof NdArray) placesIn((value.fields ?? value.values) as PyValue, found, seen);
  return found;
}

/** Leaves what a reader guarantees: no value holds itself, and an array's shape fits its values. */
function mutate({ value, set }: Place, places: readonly Place[], random: Random): void {
  const number = pick([...EDGE_NUMBERS, Number.NaN, Number.POSITIVE_INFINITY], random);
  if (value instanceof NdArray && value.values instanceof Float64Array && random.below(4) > 0) {
    if (random.below(4) > 0) value.values[random.below(value.values.length)] = number;
    else set(Object.assign(new NdArray(), { values: value.values.slice(1), shape: [value.values.slice(1).length] }));
  } else if (typeof value === 'number' && random.below(4) > 0) set(random.below(2) ? number : value + 1);
  else if (Array.isArray(value) && random.below(2)) set(pick([value.slice(1), [...value, ...value]], random));
  else {
    const plain = places.filter((place) => typeof place.value !== 'object');
    set(pick([null, [], number, !value, pick(plain, random)?.value ?? null], random));
  }
}

const estimatorTarget = (cases: number, recordings: string[]): FuzzTarget => ({
  cases,
  prepare() {
    const seeds = recordings
      .map((name) => readFileSync(join(ROOT, `test/libs/importers/sklearn/recorded/${name}.json.br`)))
      .flatMap((bytes) => JSON.parse(String(brotliDecompressSync(bytes))))
      .filter(([name]) => name.endsWith('.pkl'))
      .map(([, content]) => Buffer.from(content, 'latin1'));
    return async (random) => {
      const root = await readPython(pick(seeds, random));
      const places = placesIn(root);
      if (!(root instanceof PyObject) || places.length === 0) return;
      for (let count = 1 + random.below(4); count > 0; count--) mutate(pick(places, random), places, random);
      const model = await convertChain([root], {}).catch((cause) => {
        // As `importModel` reports it. The runner still sees an exhausted engine in the message.
        throw cause instanceof ScorelineError ? cause : new ScorelineError('BAD_MODEL', cause.message, { cause });
      });
      use(model, random);
    };
  },
});

export const targets: Record<string, FuzzTarget> = {
  "scikit-learn's estimators": estimatorTarget(300, ['sklearn-0.22', 'sklearn-1.9']),
  'pickled boosters': estimatorTarget(100, ['boosters-sklearn-0.22', 'boosters-sklearn-1.9']),
};
