import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { importModel } from '../../../libs/importers/index.ts';
import { describeKeys, InputWatch, mergeInputs } from '../../../libs/monitor/index.ts';
import { customers, fitBuyers, fitStages } from '../../support/customers.ts';
import { unpack } from '../importers/sklearn/recording.ts';
import { casesIn, unpackRecorded } from '../importers/support.ts';

const SERVED = { role: 'primary', name: 'm', version: 1 } as const;
const BUYERS = await fitBuyers(customers(new Random(1), 1000));

const ofAge = (...first) => [
  ...first,
  { type: 'Imputer', inputCols: ['age'], outputCols: ['years'] },
  { type: 'VectorAssembler', inputCols: ['years', 'spend'], outputCol: 'features' },
  { type: 'LinearRegression', labelCol: 'spend' },
];

/** A stream on a clock of its own. `run` gives the seconds after which each change of its problems was seen. */
function streamOf(model) {
  const [random, plan] = [new Random(2), model.plan()];
  const stream = { now: 0, fullDecodes: 0 };
  const watch = new InputWatch(SERVED, model, plan.reads, { now: () => stream.now });
  const problems = () => watch.problems.map(({ input, problem }) => `${input} ${problem}`).join();
  async function send(length, change?) {
    const rows = JSON.parse(JSON.stringify(customers(random, length, change)));
    const verdicts = new Verdicts(length);
    const frame = fromRows(rows, plan.reads, verdicts);
    plan.score(frame, verdicts);
    await watch.observe({ frame, verdicts }, async () => {
      stream.fullDecodes++;
      return fromRows(rows);
    });
  }
  async function run(seconds, perSecond, change?) {
    const changes = [];
    for (let second = 0, last = problems(); second < seconds; second++, stream.now += 1000) {
      if (perSecond > 0 && second % Math.ceil(1 / perSecond) === 0) await send(Math.ceil(perSecond), change);
      watch.settle();
      if (problems() !== last) changes.push([second, problems()]);
      last = problems();
    }
    return changes;
  }
  return Object.assign(stream, { watch, send, run, problems });
}

const renamed = ({ age }) => ({ age: undefined, ages: age });
const sometimes = (share, change) => {
  const random = new Random(3);
  return (row) => (random.next() < share ? change(row) : {});
};

test.for([
  [1000, 10],
  [1, 10],
  [0.1, 40],
])('at %d records a second, a renamed field is a warning after %i s, until it is back', async ([rate, after]) => {
  const stream = streamOf(BUYERS);
  expect(await stream.run(20, rate)).toEqual([]);
  expect(await stream.run(50, rate, renamed)).toEqual([[after, 'age absent']]);
  expect(stream.watch.problems[0].warning).toBe(
    'The input "age" of m/1 is absent from every recent record. The nearest key is "ages". It was never missing in training.',
  );
  expect(stream.fullDecodes).toBeLessThanOrEqual(3);
  expect(await stream.run(after + 1, rate)).toEqual([[expect.any(Number), '']]);
});

test('records that are followed by none raise the warning too, and it stays', async () => {
  const stream = streamOf(BUYERS);
  await stream.send(200);
  await stream.send(5, renamed);
  expect(await stream.run(3600, 0)).toEqual([[10, 'age absent']]);
});

test('a change in most of the producers is a warning, and does not flap', async () => {
  const stream = streamOf(BUYERS);
  expect(await stream.run(120, 50, sometimes(0.52, renamed))).toEqual([[expect.any(Number), 'age absent']]);
  expect(stream.watch.problems[0].warning).toContain('is absent from most of the recent records. The nearest key');
});

describe('no warning', () => {
  test.for([
    [200, 100],
    [0.2, 20_000],
  ])('for a producer that leaves out a fifth of the values, at %d records a second', async ([rate, seconds]) => {
    expect(await streamOf(BUYERS).run(seconds, rate, sometimes(0.2, renamed))).toEqual([]);
  });

  test('for a burst on a fast topic', async () => {
    const stream = streamOf(BUYERS);
    expect([await stream.run(12, 500), await stream.run(3, 500, renamed), await stream.run(20, 500)].flat()).toEqual(
      [],
    );
  });

  test('for an input that was as often missing in training, until it is always missing', async () => {
    const model = await fitStages(
      ofAge(),
      customers(
        new Random(1),
        1000,
        sometimes(0.9, () => ({ age: null })),
      ),
    );
    const stream = streamOf(model);
    expect(
      await stream.run(
        300,
        20,
        sometimes(0.9, () => ({ age: undefined })),
      ),
    ).toEqual([]);
    expect(await stream.run(30, 20, () => ({ age: undefined }))).toHaveLength(1);
    expect(stream.watch.problems[0].warning).toMatch(/It was missing in (89|90|91)% of the training rows/);
  });

  test('for sparse records and a model with no profile, until the input has gone', async () => {
    const stream = streamOf(BUYERS.with({ profile: undefined }));
    expect(await stream.run(300, 20, sometimes(0.8, renamed))).toEqual([]);
    expect(await stream.run(30, 20, renamed)).toHaveLength(1);
  });

  test('for records that the pipeline drops, until it drops them all', async () => {
    const model = await fitStages(ofAge({ type: 'Filter', condition: 'age > 0' }), customers(new Random(1), 500));
    const stream = streamOf(model);
    expect(await stream.run(120, 20, sometimes(0.8, renamed))).toEqual([]);
    expect(await stream.run(30, 20, renamed)).toEqual([[expect.any(Number), 'age absent']]);
  });
});

test.for([[null], ['NaN']])('an input that has turned all %s is a warning', async ([age]) => {
  expect(await streamOf(BUYERS).run(20, 10, () => ({ age }))).toEqual([[10, 'age null']]);
});

test('mostly unseen categories are a warning with examples, and a few are only counted', async () => {
  const stream = streamOf(BUYERS);
  let n = 0;
  expect(await stream.run(30, 10, () => (n++ % 10 === 0 ? { city: 'Bonn' } : {}))).toEqual([]);
  expect(stream.watch.status().find(({ input }) => input === 'city').records).toEqual({
    absent: 0,
    null: 0,
    unseen: 30,
  });
  const coded = sometimes(0.8, ({ city }) => ({ city: `c-${city.length}${city[0]}` }));
  expect(await stream.run(30, 10, coded)).toEqual([[expect.any(Number), 'city unseen']]);
  expect(stream.watch.problems[0].warning).toMatch(
    /^The input "city" of m\/1 has an unseen category in most of the recent records, such as "c-4.", "c-4.", "c-4."\.$/,
  );
});

test.for([
  ['sklearn-1.9', 'one-hot, unknown ignored', 'plan', 'other'],
  ['sklearn-1.9', 'one-hot, numbers and booleans, unknown ignored', 'zone', 987],
  ['sklearn-1.9', 'dicts', 'plan', 'other'],
  ['lightgbm', 'categories', 'color', 'other'],
  ['xgboost-3.1', 'category-sets', 'color', 'other'],
  ['spark-3.5', 'logistic', 'color', 'other'],
])('a model from %s (%s) knows its categories with no profile', async ([peer, name, input, value]) => {
  const folder = peer.startsWith('sklearn') ? unpack(peer) : await unpackRecorded(peer);
  const { file, files = [file], options, rows } = casesIn(folder).find((own) => own.name === name);
  const model = await importModel(join(folder, files[0]), options);
  const { reads } = model.plan();
  async function watched(records) {
    const [watch, verdicts] = [new InputWatch(SERVED, model, reads), new Verdicts(records.length)];
    await watch.observe({ frame: fromRows(records, reads, verdicts), verdicts }, async () => fromRows(records));
    watch.settle(true);
    return watch.status().find((own) => own.input === input);
  }
  expect((await watched(rows)).problem).toBeUndefined();
  expect(await watched(Array(7).fill({ ...rows[0], [input]: value }))).toMatchObject({
    records: { unseen: 7 },
    warning: expect.stringContaining(`such as "${value}"`),
  });
});

test('a run that ends does not wait, and one absent key is enough where one null is not', async () => {
  const stream = streamOf(BUYERS);
  await stream.send(1, () => ({ age: undefined, spend: null, city: 'Bonn' }));
  stream.watch.settle(true);
  expect(stream.problems()).toBe('age absent');
});

test('a large batch is sampled without bias, even where the pattern has the period of the sample', async () => {
  const stream = streamOf(BUYERS);
  let n = 0;
  await stream.send(256 * 40, (row) => (n++ % 40 < 10 ? renamed(row) : {}));
  // Three standard errors of a share of a quarter in 256 rows.
  expect(Math.abs(stream.watch.status()[0].records.absent / n - 0.25)).toBeLessThan(0.08);
});

test.for([
  ['price', ['id', 'prices'], 'The nearest key is "prices".'],
  ['price', ['prize', 'order.price'], 'The nearest key is "order.price".'],
  ['order.price', ['order.id', 'cart.price'], 'The nearest key is "cart.price".'],
  ['item_count', ['id', 'qty'], 'Keys that are not inputs: "id", "qty".'],
  ['item_count', [], ''],
])('in place of %s, among %j', ([input, keys, sentence]) => {
  expect(describeKeys(input, keys)).toBe(sentence);
});

test("replicas' counts are added, and one with no partition reports no problem", async () => {
  const [well, ill] = [streamOf(BUYERS), streamOf(BUYERS)];
  await well.send(1, renamed);
  await ill.run(20, 1, renamed);
  expect(mergeInputs([...well.watch.status(), ...ill.watch.status()])).toMatchObject([
    { input: 'age', problem: 'absent', records: { absent: 21 } },
  ]);
  expect(mergeInputs(ill.watch.status(true))[0].problem).toBeUndefined();
});
