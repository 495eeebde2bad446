import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Model } from '../../../libs/ml/index.ts';
import { fitFrame, planAuto } from '../../../libs/training/index.ts';
import { fit as fitRows } from '../../../services/library/index.ts';
import { asLines, range } from '../../support/streams.ts';
import { folderOf } from '../formats/file-support.ts';

const conventionsOf = (model) =>
  Object.fromEntries(
    Model.fromBytes(model.toBytes()).pipeline.columns.map(({ name, conventions }) => [name, conventions]),
  );

async function trained(name, content, options = {}) {
  const data = { path: join(folderOf({ [name]: content }), name), ...options };
  const { spec, frame, written } = await planAuto({ name: 'm', data, label: 'y' }, {});
  return { written, model: (await fitFrame(spec, frame)).model };
}

const csv = (header, line) => [header, ...range(40).map(line)].join('\n');

test("a model stores its file's decimal mark and date order, and whether it grouped thousands", async () => {
  const { model } = await trained(
    'a.csv',
    csv('price;weight;day;y', (n) => `1.${100 + n},5;${n},5;${(n % 28) + 1}/02/2024;${n}`),
  );
  expect(conventionsOf(model)).toMatchObject({
    price: { decimal: 'comma' },
    weight: { decimal: 'comma', ungrouped: true },
    day: { dateOrder: 'dmy' },
  });
  expect(conventionsOf(model).price.ungrouped).toBeUndefined();
});

test('it stores no mark that the file did not show, and no unit that a count shows by itself', async () => {
  const lines = csv('n;at;y', (n) => `${n % 7};${1.7e9 + n * 1e6};${n}`);
  const { model } = await trained('a.csv', lines, { schema: { at: 'timestamp' }, epochUnit: 's' });
  expect(conventionsOf(model)).toMatchObject({ n: { missing: 'markers' }, at: { around1970: false } });
  expect([conventionsOf(model).n.decimal, conventionsOf(model).at.epochUnit]).toEqual([undefined, undefined]);
});

test('JSON with dates in text, and markers or wrappers among numbers, trains as the same table in CSV does', async () => {
  const rows = range(40).map((n) => ({
    n: n % 9 === 0 ? 'NA' : n % 7,
    day: `${(n % 28) + 1}/0${(n % 9) + 1}/2024`,
    at: new Date(1.7e12 + n * 1e9).toISOString(),
    y: n,
  }));
  const fromCsv = await trained(
    'a.csv',
    csv('n,day,at,y', (n) => Object.values(rows[n]).join()),
  );
  const fromJson = await trained('a.jsonl', asLines(rows.map((row) => ({ ...row, at: { $date: row.at } }))));
  expect(fromJson.written.data).toMatchObject({
    dateOrder: 'dmy',
    schema: { n: 'double', day: 'date', at: 'timestamp' },
  });
  expect(fromJson.model.signature).toEqual(fromCsv.model.signature);
  expect(fromJson.model.details.evaluation).toEqual(fromCsv.model.details.evaluation);
});

const indexing = (...before) => ({
  name: 'm',
  stages: [...before, { type: 'StringIndexer', inputCol: 'plan', outputCol: 'index' }],
  split: { test: 0 },
});
const outcomes = (model, ...plans) =>
  model
    .score(plans.map((plan) => ({ plan })))
    .map(({ values, error, dropped }) => values?.index ?? error?.code ?? dropped);

test('text that training had is never rewritten', async () => {
  const model = await fitRows(indexing(), { rows: ['a', 'a', 'a', ' a', ' a', 'NULL'].map((plan) => ({ plan })) });
  expect(outcomes(model, 'a', ' a', 'NULL')).toEqual([0, 1, 2]);
});

test('a spelling that the pipeline filters out does not become its neighbour', async () => {
  const rows = ['gold', 'GOLD'].map((plan) => ({ plan }));
  const model = await fitRows(indexing({ type: 'Filter', condition: "plan != 'GOLD'" }), { rows });
  expect(outcomes(model, 'gold', 'GOLD')).toEqual([0, true]);
});
