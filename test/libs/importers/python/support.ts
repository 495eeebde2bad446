import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isPythonFile, NdArray, PyGlobal, PyObject, readPython } from '../../../../libs/importers/python/index.ts';

/** The releases whose files are kept for `npm test`: the oldest and the newest. */
export const RECORDED_PEERS = ['sklearn-0.22', 'sklearn-1.9'];

/** A value as JSON, in the form of `described` in python_files.py. */
export function described(value): unknown {
  if (typeof value === 'bigint') return { whole: String(value) };
  if (typeof value === 'number' && !Number.isFinite(value)) return { number: String(value) };
  if (value instanceof Uint8Array) return { bytes: Buffer.from(value).toString('hex') };
  if (Array.isArray(value)) return value.map(described);
  if (value instanceof PyGlobal) return { global: String(value) };
  if (value instanceof PyObject)
    return { type: String(value.type), args: described(value.args), state: described(value.state) };
  if (value instanceof Map)
    return { dict: [...value].sort(([a], [b]) => (String(a) < String(b) ? -1 : 1)).map(described) };
  if (!(value instanceof NdArray)) return value;
  if (!value.fields) return { shape: value.shape, values: described([...value.values]) };
  return { fields: Object.fromEntries([...value.fields].map(([name, field]) => [name, described(field)])) };
}

/** Formats differ in how they save a random generator, and no converter reads one. */
function comparable(value) {
  const simplify = (_, part) => {
    if (/^numpy\.random/.test(part?.type)) return 'random';
    // skops saves a sparse matrix's arrays, without its cached flags.
    if (!/^scipy\.sparse/.test(part?.type)) return part;
    return part.state.dict.filter(([key]) => ['_shape', 'data', 'indices', 'indptr'].includes(key));
  };
  return JSON.parse(JSON.stringify(described(value), simplify));
}

/** Checks each file that python_files.py wrote. */
export async function expectFilesRead(folder: string): Promise<void> {
  const expected = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
  const named = (start: string) => readdirSync(folder).filter((name) => name.startsWith(`${start}.`));
  const read = async (name: string) => {
    const bytes = readFileSync(join(folder, name));
    expect(isPythonFile(bytes), name).toBe(true);
    return Object(await readPython(bytes).catch((cause) => Promise.reject(new Error(name, { cause }))));
  };

  expect(named('values').length).toBeGreaterThan(11);
  for (const name of named('values')) {
    const values = await read(name);
    for (const [key, wanted] of Object.entries(expected.values))
      if (!(name.endsWith('.skops') && expected.notInSkops.includes(key)))
        expect.soft(described(values.get(key)), `${key} in ${name}`).toEqual(wanted);
  }

  const model = await read('model.4.pkl');
  const tree = model.get('trees').state.get('steps')[1][1].state.get('estimators_').values[1].state.get('tree_');
  expect([...tree.state.get('nodes').fields.get('threshold').values]).toEqual(expected.thresholds);
  for (const name of named('model')) {
    const own = await read(name);
    for (const key of ['trees', 'text'])
      expect.soft(comparable(own.get(key)), name).toEqual(comparable(model.get(key)));
    const sparse = ['_shape', 'indptr', 'indices', 'data'].map((key) => own.get('sparse').state.get(key));
    expect(sparse.map((part) => (Array.isArray(part) ? part : [...part.values]))).toEqual([
      [2, 3],
      [0, 1, 2],
      [0, 1],
      [1, 1],
    ]);
  }

  for (const name of named('bystanders')) {
    const bystanders = await read(name);
    expect(bystanders.get('answer'), name).toBe(42);
    expect(JSON.stringify(described(bystanders)), name).toContain('a reference to itself');
  }

  if (!existsSync(join(folder, 'custom.cloudpickle'))) return;
  const [lambda, own, instance] = await read('custom.cloudpickle');
  expect([lambda, own, instance.type].map(String)).toEqual([
    '__main__.<lambda>',
    '__main__.described',
    '__main__.StandardScaler',
  ]);
}
