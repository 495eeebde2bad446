import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as scoreline from '../../../services/library/index.ts';
import { scratch } from '../../support/index.ts';
import { drop, range } from '../../support/streams.ts';

const STAGES = [
  { type: 'Filter', condition: 'x >= 0' },
  { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' },
  { type: 'LinearRegression' },
];
const SPEC = { name: 'line', stages: STAGES };
const line = (slope) => scoreline.fit(SPEC, { rows: range(30).map((x) => ({ x, label: slope * x })) });
const near = (value) => expect.closeTo(value, 6);

async function openRegistry() {
  const registry = await scoreline.openRegistry(scratch());
  onTestFinished(() => registry.close());
  return registry;
}

test('readData gives plain rows, and takes the options of a spec', async () => {
  const folder = scratch();
  drop(folder, 'a.csv', '9007199254740993;1.5;\n');
  const path = join(folder, 'a.csv');
  expect(await scoreline.readData(path, { columns: ['id', 'x', 'note'] })).toEqual([
    { id: 9007199254740993n, x: 1.5, note: null },
  ]);
  await expect(scoreline.readData(path, { colums: [] })).rejects.toThrow('columns');
});

describe('a model', () => {
  test('gives a result for each record: a prediction, an error or a drop', async () => {
    const model = await line(2);
    expect(model).toMatchObject({ inputs: [{ name: 'x' }], metrics: { rmse: near(0) } });
    expect(model.score([{ x: 4, id: 2n ** 60n }, { x: 'four' }, { x: -1 }], { keep: ['id', 'features'] })).toEqual([
      { id: 'record:0', prediction: near(8), values: { id: 2n ** 60n, features: [4] } },
      { id: 'record:1', error: { code: 'WRONG_TYPE', message: expect.stringContaining('four') } },
      { id: 'record:2', dropped: true },
    ]);
    expect(model.score([])).toEqual([]);
    expect(() => model.score({ x: 4 })).toThrow('an array of records');
  });

  test('is fitted from YAML text on its own data', async () => {
    const baseDir = scratch();
    drop(
      baseDir,
      'a.json',
      range(30).map((x) => ({ x, label: 3 * x })),
    );
    const model = await scoreline.fit(`name: line\ndata: { path: a.json }\nstages: ${JSON.stringify(STAGES)}`, {
      baseDir,
    });
    expect(model.score([{ x: 1 }])).toMatchObject([{ prediction: near(3) }]);
  });

  test('goes through bytes and files, and damage is caught', async () => {
    const [bytes, folder] = [(await line(2)).toBytes(), scratch()];
    drop(folder, 'line.model', bytes);
    for (const model of [
      scoreline.loadModel(new Uint8Array(bytes)),
      await scoreline.importModel(join(folder, 'line.model')),
    ])
      expect(model.score([{ x: 1 }])).toMatchObject([{ prediction: near(2) }]);
    expect(() => scoreline.loadModel(bytes.subarray(0, -1))).toThrow(scoreline.ScorelineError);
  });
});

test('a registry publishes, promotes and rolls back', async () => {
  const registry = await openRegistry();
  const champion = async () => (await registry.load('line')).score([{ x: 1 }])[0];
  expect([await registry.publish('line', await line(2)), await registry.publish('line', await line(3))]).toEqual([
    1, 2,
  ]);
  expect(await registry.models()).toEqual([{ name: 'line', versions: [1, 2], aliases: { champion: 1 } }]);
  await expect(registry.promote('line', 2, { expected: 2 })).rejects.toMatchObject({ code: 'CONFLICT' });
  await registry.promote('line', 2);
  expect(await champion()).toMatchObject({ model: 'line', version: 2, prediction: near(3) });
  expect(await registry.rollback('line')).toBe(1);
  expect(await champion()).toMatchObject({ version: 1, prediction: near(2) });
  await expect(registry.load('other')).rejects.toMatchObject({ code: 'MODEL_NOT_FOUND' });
});

describe('runStream', () => {
  const collector = (into) => ({ addBatch: (_id, batch) => void into.push(...batch.records()) });

  test("runs a file's spec with a queue and sinks in place of its own ends, until the signal", async () => {
    const [registry, source, ending, results, letters] = [
      await openRegistry(),
      scoreline.createQueue(),
      new AbortController(),
      [],
      [],
    ];
    await registry.publish('line', await line(2));
    const spec =
      'name: s\nmodel: line\nsource: { type: kafka, topic: a }\nsink: { type: kafka, topic: b }\nguarantee: exactly-once';
    const running = scoreline.runStream(spec, {
      registry,
      source,
      sink: collector(results),
      deadLetters: collector(letters),
      signal: ending.signal,
    });
    expect(await source.push([{ x: 1 }, { x: -1 }, { y: 1 }])).toBe(true);
    ending.abort();
    expect(await running).toEqual({ in: 3, out: 1, dropped: 1, dead: 1 });
    expect(results).toMatchObject([{ prediction: near(2) }]);
    expect(letters).toMatchObject([{ error: { code: 'NO_INPUTS' }, record: '{"y":1}' }]);
  });

  test.for([
    [{ model: 'absent' }, {}, 'MODEL_NOT_FOUND'],
    [{ where: '(' }, {}, 'BAD_SPEC'],
    [{}, { sink: undefined }, 'BAD_SPEC'],
    [{}, { sink: () => {} }, 'BAD_USAGE'],
    [{}, { registry: {} }, 'BAD_USAGE'],
  ])('fails for %o and %o, and leaves no push waiting', async ([spec, options, code]) => {
    const source = scoreline.createQueue();
    const pushed = source.push([{ x: 1 }]);
    const running = scoreline.runStream(
      { name: 's', ...spec },
      { registry: scratch(), source, sink: collector([]), ...options },
    );
    await expect(running).rejects.toMatchObject({ code });
    expect(await pushed).toBe(false);
  });
});
