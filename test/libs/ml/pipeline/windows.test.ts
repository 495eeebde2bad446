import { expect, test } from 'vitest';
import { fromRows, toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { enrichForTraining, fitPipeline, hiddenName, Model, stagesSchema } from '../../../../libs/ml/index.ts';
import { checkSpec } from '../../../../libs/spec/index.ts';

const W = 'OVER (PARTITION BY card ORDER BY t)';
const ROWS = [1, 2, 3, 4].map((t) => ({ card: 'a', shop: 7, t, x: 10 * t, kind: t % 2 ? 'odd' : 'even' }));
const withColumn = (columns, rest = {}) => ({ type: 'WithColumn', columns, ...rest });
const modelOf = (stages, rows = ROWS) => Model.fromBytes(fitPipeline(stages, fromRows(rows)).model.toBytes());

/** The kept columns of each record that is scored, as a stream would give them. */
function streamed(model, keep, rows = ROWS) {
  const [plan, verdicts] = [model.plan(keep), new Verdicts(rows.length)];
  const history = [{ history: model.windows.newHistory() }];
  const { values } = plan.score(plan.enrich(fromRows(rows, plan.reads, verdicts), verdicts, { history }), verdicts);
  return toRows(values.take(verdicts.liveRows())).map(Object.values);
}

test('a window can read earlier columns of its stage, other windows among them', () => {
  const model = modelOf([withColumn({ double: '2 * x', total: `sum(double) ${W}`, step: `total - lag(total) ${W}` })]);
  expect(streamed(model, ['total', 'step'])).toEqual([
    [20, null],
    [60, 40],
    [120, 60],
    [200, 80],
  ]);
});

test('windows before and after a column is replaced each read their own', () => {
  const model = modelOf([withColumn({ before: `sum(x) ${W}`, x: '1', after: `sum(x) ${W}`, t: `max(t) ${W} * 100` })]);
  expect(streamed(model, ['before', 'after', 't']).at(-1)).toEqual([100, 4, 400]);
});

test('a record that is dropped or fails before the window is no history, and one after it is', () => {
  const count = withColumn({ n: `count(*) ${W}` });
  const indexer = { type: 'StringIndexer', inputCol: 'kind', outputCol: 'k' };
  const filter = { type: 'Filter', condition: 't <> 2' };
  const last = withColumn({ both: 'n + k' });
  const rows = ROWS.with(1, { ...ROWS[1], kind: 'unseen' });
  const counts = (stages) => streamed(modelOf([...stages, last]), ['n', 'both'], rows).map(([n]) => n);
  expect(counts([indexer, count])).toEqual([1, 2, 3]);
  expect(counts([count, indexer])).toEqual([1, 3, 4]);
  expect(counts([filter, count, indexer])).toEqual([1, 2, 3]);
  expect(counts([count, filter, indexer])).toEqual([1, 3, 4]);
});

test('in training, held-out rows and rows that only training drops are history, but do not fit the stages before', () => {
  const stages = [
    { type: 'Filter', condition: 't <> 1', trainOnly: true },
    { type: 'Imputer', inputCols: ['x'], outputCols: ['filled'] },
    withColumn({ total: `sum(filled) ${W}` }),
  ];
  const data = fromRows([1.5, 10, 1000, null].map((x, t) => ({ card: 'a', t: t + 1, x })));
  const { frame } = enrichForTraining(stages, data, Int32Array.of(0, 1, 3));
  expect([...frame.column(hiddenName('total')).values]).toEqual([1.5, 11.5, 1011.5, 1021.5]);
});

test('a model with windows never scores with no history', () => {
  const plan = modelOf([withColumn({ n: `count(*) ${W}` })]).plan();
  expect(() => plan.score(fromRows(ROWS), new Verdicts(4))).toThrow(expect.objectContaining({ code: 'NO_HISTORY' }));
});

test('the fingerprint changes with whatever decides the windows, and with nothing else', () => {
  const of = (...stages) => modelOf(stages).windows.fingerprint;
  const total = withColumn({ total: `sum(x) ${W}` });
  const same = [
    of(total),
    of(withColumn({ other: 'x + 1', TOTAL: 'SUM( x ) OVER w' }, { windows: { w: 'partition by CARD order by t' } })),
    of(withColumn({ other: 'x + 1' }), total, { type: 'Filter', condition: 'x > 10' }),
  ];
  expect(new Set(same).size).toBe(1);
  const different = [
    of(withColumn({ total: `avg(x) ${W}` })),
    of(withColumn({ total: `sum(x) ${W} + 1` })),
    of({ ...total, expireAfter: 5 }),
    of(withColumn({ x: 'x + 1' }), total),
    of(withColumn({ x: 'x + 1', ...total.columns })),
    of({ type: 'Filter', condition: 'x > 10' }, total),
  ];
  expect(new Set([same[0], ...different]).size).toBe(different.length + 1);
});

test('the key columns are those that every window is partitioned by, as the data has them', () => {
  const of = (...stages) => modelOf(stages).windows.keyColumns;
  const by = (keys) => `count(*) OVER (PARTITION BY ${keys} ORDER BY t)`;
  expect(of(withColumn({ a: by('card, shop'), b: by('card') }))).toEqual(['card']);
  expect(of(withColumn({ a: by('shop'), b: by('card') }))).toEqual([]);
  expect(of({ type: 'Rename', columns: { card: 'pan' } }, withColumn({ a: by('pan') }))).toEqual(['card']);
  expect(of(withColumn({ card: 'left(card, 1)' }), withColumn({ a: by('card') }))).toEqual([]);
  expect(of(withColumn({ card: 'left(card, 1)', a: by('card') }))).toEqual([]);
});

test('a replay looks back by the frames and their room for late records, or else without end', () => {
  const range = (of, back) => `sum(${of}) OVER (ORDER BY t RANGE ${back} PRECEDING)`;
  const of = (columns) => modelOf([withColumn(columns)]).windows.lookBack;
  expect(of({ a: range('x', 10), b: range('x', 3) })).toBe(20);
  expect(of({ a: range('x', 10), b: range('a', 3) })).toBe(26);
  expect(of({ a: range('x', 10), b: 'lag(x) OVER (ORDER BY t)' })).toBeUndefined();
});

test('a whole-number key stays a long, while a whole-number amount is read as a double', () => {
  const stages = [
    withColumn({ total: 'sum(x) OVER (PARTITION BY shop ORDER BY t)' }),
    { type: 'VectorAssembler', inputCols: ['total'], outputCol: 'features' },
  ];
  expect(modelOf(stages).signature.inputs).toMatchObject([
    { name: 'shop', type: 'long' },
    { name: 't' },
    { name: 'x', type: 'double' },
  ]);
});

test.for([
  [withColumn({ n: 'count(*) OVER hour' }), /columns\.n.*there is no window "hour"/],
  [withColumn({ n: '1' }, { windows: { w: 'PARTITON BY card' } }), /windows\.w/],
  [
    withColumn({ n: 'count(*) OVER (ROWS 3 PRECEDING)' }, { expireAfter: '1d' }),
    /expireAfter needs a window with ORDER BY/,
  ],
  [withColumn({ n: 'count(*) OVER (ORDER BY t RANGE 3 PRECEDING)' }, { expireAfter: '1d' }), /times and plain numbers/],
  [{ type: 'Filter', condition: `count(*) ${W} > 1` }, /belongs in a WithColumn stage/],
])('a spec with a mistake in its windows is refused before any data is read: %#', ([stage, message]) => {
  expect(() => checkSpec([stage], stagesSchema)).toThrow(message);
});

test('two windows cannot give one column', () => {
  const stage = withColumn({ n: `count(*) ${W}` });
  expect(() => modelOf([stage, stage])).toThrow(/Stage 2.*an earlier window, lookup or model gives "n" too/);
});
