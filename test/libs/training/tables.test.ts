import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { toRows } from '../../../libs/frame/index.ts';
import { hiddenName, ML_LIMITS, Model, tablesOf } from '../../../libs/ml/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import { confinePipelineSpec, fitSpec, pipelineSpecSchema, prepareFiles } from '../../../libs/training/index.ts';
import { SEEDED, scratch } from '../../support/index.ts';
import { outcomes } from '../../support/pipelines.ts';

const LOOKUP = { type: 'Lookup', table: 'customers', on: 'customer', columns: ['age'] };
const specOf = (changes = {}, table = {}) =>
  checkSpec(
    {
      name: 'm',
      data: { path: 'data.csv' },
      tables: { customers: { path: 'customers.csv', key: 'id', ...table } },
      stages: [LOOKUP],
      split: { test: 0 },
      ...changes,
    },
    pipelineSpecSchema,
  );

async function train(files, changes = {}, table = {}) {
  const baseDir = scratch();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(baseDir, name), text);
  const said = { notes: [], warnings: [] };
  const context = { baseDir, note: (text) => said.notes.push(text), warn: (text) => said.warnings.push(text) };
  const { model, sides } = await fitSpec(specOf(changes, table), context);
  const joined = (name) => toRows(sides.train.select([hiddenName(name)])).flatMap(Object.values);
  return { model: Model.fromBytes(model.toBytes()), joined, context, ...said };
}

const valuesOf = (model, rows, keep) => outcomes(model, rows, keep).map((outcome) => outcome.values ?? outcome);

test('a saved model joins with no set-up, and a miss or a null key is null and is counted', async () => {
  const { model, notes } = await train(
    { 'data.csv': 'customer,x\n1,0\n2,0\n3,0\n,0\n', 'customers.csv': 'id,age,segment,email\n1,30,a,x@y\n2,,b,z@y\n' },
    { stages: [{ ...LOOKUP, columns: ['age', 'segment'] }] },
  );
  expect(notes).toEqual(['2 of 4 lookups in "customers" found no row']);
  expect(valuesOf(model, [{ customer: 2 }, { customer: '1' }, { customer: 9 }, { customer: null }])).toEqual([
    { age: null, segment: 'b' },
    { age: 30, segment: 'a' },
    { age: null, segment: null },
    { age: null, segment: null },
  ]);
  expect(JSON.stringify(model.stages)).not.toContain('x@y');
});

test.each([
  ['a double and a long', '7.0\n8.5', '7,1\n8,2', [1, null]],
  ['text and a long', '7\nx', '7,1\n8,2', [1, null]],
  ['text with zeros', '007\nx', '007,1\n07,2', [1, null]],
  ['a long and text', '7\n8', '7,1\nx,2', [1, null]],
  ['longs beyond 2^53', '9007199254740993\n9007199254740992', '9007199254740992,1\n9007199254740993,2', [2, 1]],
  ['a long beyond 2^53 and text', '9007199254740993\n9007199254740992', '9007199254740993,1\nx,2', [1, null]],
  ['numbers beyond 2^63', '92233720368547758081\n92233720368547758082', '92233720368547758082,1\n5,2', [null, 1]],
])('keys match by value: %s', async (_, keys, rows, ages) => {
  const files = { 'data.csv': `customer\n${keys}\n`, 'customers.csv': `id,age\n${rows}\n` };
  const { joined, model } = await train(files, { data: { path: 'data.csv', header: true } });
  expect(joined('age')).toEqual(ages);
  const records = keys.split('\n').map((customer) => ({ customer }));
  expect(valuesOf(model, records).map(({ age }) => age)).toEqual(ages);
});

test('warns when nearly every key misses, as when 007 meets 7', async () => {
  const { warnings } = await train({
    'data.csv': 'customer,x\n0007,1\n0008,2\n',
    'customers.csv': 'id,age\n7,1\n8,2\n',
  });
  expect(warnings).toEqual([expect.stringMatching(/^2 of 2 lookups in "customers" found no row, such as .* "0007"/)]);
});

test('one table serves a sender and a receiver, by a compound key', async () => {
  const side = (who) => ({ ...LOOKUP, on: ['bank', who], prefix: `${who}_` });
  const { model } = await train(
    { 'data.csv': 'bank,from,to\na,1,2\n', 'customers.csv': 'bank,id,age\na,1,10\na,2,20\nb,1,30\n"a"",""1",1,40\n' },
    { stages: [side('from'), side('to')] },
    { key: ['bank', 'id'] },
  );
  const records = [
    { bank: 'a', from: 1, to: 2 },
    { bank: 'b', from: 2, to: 1 },
  ];
  expect(valuesOf(model, records, ['from_age', 'to_age'])).toEqual([
    { from_age: 10, to_age: 20 },
    { from_age: null, to_age: 30 },
  ]);
});

test('every type of value survives saving', async () => {
  const row = { big: 9007199254740993n, ratio: Number.POSITIVE_INFINITY, vip: true, born: '1990-02-03' };
  const { model } = await train(
    {
      'data.csv': 'customer,x\n1,0\n',
      'customers.csv':
        'id,big,ratio,vip,born,seen\n1,9007199254740993,Infinity,true,1990-02-03,2024-01-01T10:00:00.123456Z\n',
    },
    { stages: [{ ...LOOKUP, columns: [...Object.keys(row), 'seen'] }] },
  );
  expect(valuesOf(model, [{ customer: 1 }])).toEqual([{ ...row, seen: '2024-01-01T10:00:00.123456Z' }]);
});

test('with asOf, each row gets the row that held at its own time, and the model keeps the last', async () => {
  const version = fc.record({ id: fc.nat(3), at: fc.nat(12) });
  const versions = fc.uniqueArray(version, { minLength: 1, selector: ({ id, at }) => `${id} ${at}` });
  await fc.assert(
    fc.asyncProperty(versions, fc.array(version, { minLength: 1 }), async (table, data) => {
      const day = (at) => new Date(Date.UTC(2024, 0, 1 + at)).toISOString();
      const lines = (rows) => rows.map(({ id, at }, index) => `${id},${day(at)},${index}\n`).join('');
      const { joined, model } = await train(
        { 'data.csv': `customer,at,x\n${lines(data)}`, 'customers.csv': `id,since,age\n${lines(table)}` },
        { stages: [{ ...LOOKUP, asOf: 'at' }] },
        { asOf: 'since' },
      );
      const held = (id, time) => {
        const [last] = table.filter((own) => own.id === id && own.at <= time).sort((a, b) => b.at - a.at);
        return last ? table.indexOf(last) : null;
      };
      expect(joined('age')).toEqual(data.map(({ id, at }) => held(id, at)));
      expect(model.signature.inputs.map(({ name }) => name)).toEqual(['customer']);
      expect(valuesOf(model, [{ customer: 0 }])).toEqual([{ age: held(0, 99) }]);
    }),
    { ...SEEDED, numRuns: 40 },
  );
});

const TIMED = { 'data.csv': 'customer,at\n1,5\n1,15\n1,25\n', 'customers.csv': 'id,since,age\n1,20,2\n1,10,1\n' };

test.each([
  ['the windows', { stages: [LOOKUP, { type: 'WithColumn', columns: { n: 'sum(age) OVER (ORDER BY at)' } }] }],
  ['the split', { split: { test: 0, orderBy: 'at' } }],
  [
    'an earlier stage',
    {
      stages: [
        { type: 'WithColumn', columns: { t: 'at + 1' } },
        { ...LOOKUP, asOf: 't' },
      ],
    },
  ],
])("the record's time can come from %s", async (_, changes) => {
  expect((await train(TIMED, changes, { asOf: 'since' })).joined('age')).toEqual([null, 1, 2]);
});

test.each([
  [
    'id,age\n1,30\n2,31\n\n1.0,32\n',
    {},
    /"customers": The key "1" appears twice: customers.csv, line 2 and customers.csv, line 5/,
  ],
  [
    'id,since,age\n1,5,1\n1,6,1\n1,5,2\n',
    { asOf: 'since' },
    /"1" appears twice with the same "since": .*line 2 and .*line 4/,
  ],
  ['id,since,age\n1,5,1\n1,,1\n', { asOf: 'since' }, /line 3: "since" is missing/],
  [
    'id,since,age\n1,2024-01-01,1\n',
    { asOf: 'since' },
    /"at" is a number, but "since" in the table "customers" is a time/,
  ],
  ['id,aeg\n1,30\n', {}, /"customers": customers.csv has no column "age". Did you mean "aeg"/],
  ['{"id":1,"years":3}\n', { format: 'jsonl' }, /No record of customers.csv has a value for "age"/],
  ['id,age\n1,30\n2,31,5\n', {}, /customers.csv, line 3/],
  ['id,age\n', { header: true }, /"customers": customers.csv has no rows/],
])('refuses the table %j', async (text, table, message) => {
  const stages = [table.asOf ? { ...LOOKUP, asOf: 'at' } : LOOKUP];
  await expect(train({ ...TIMED, 'customers.csv': text }, { stages }, table)).rejects.toThrow(message);
});

test('a training row with no time is an error, and never gets the latest row', async () => {
  const files = { ...TIMED, 'data.csv': 'customer,at\n1,5\n1,\n' };
  await expect(train(files, { stages: [{ ...LOOKUP, asOf: 'at' }] }, { asOf: 'since' })).rejects.toThrow(
    /row 2 of data.csv: "at" is missing/,
  );
});

test.each([
  [{ stages: [{ ...LOOKUP, table: 'customer' }] }, {}, /is not in tables. Did you mean "customers"/],
  [{}, { asOf: 'since' }, /needs each record's time/],
  [{ stages: [{ ...LOOKUP, asOf: 'at' }] }, {}, /applies only if the table "customers" has asOf/],
  [{}, { key: ['a', 'b'] }, /must name 2 columns/],
  [{ stages: [{ ...LOOKUP, columns: ['ID'] }] }, {}, /is the table's key/],
  [{ stages: [{ type: 'DropNull' }] }, {}, /customers.* is not used/],
])('refuses the spec %j %j', (changes, table, message) => {
  expect(() => specOf(changes, table)).toThrow(message);
});

test('a spec from HTTP may not read a table outside the data folder', async () => {
  const dataDir = join(scratch(), 'data');
  mkdirSync(dataDir);
  await confinePipelineSpec(specOf(), dataDir);
  await expect(confinePipelineSpec(specOf({}, { path: '../x.csv' }), dataDir)).rejects.toMatchObject({
    code: 'FORBIDDEN',
  });
});

test('tuning learns from the table, and a whole number that is only a feature is read as a double', async () => {
  const random = new Random(1);
  const ages = Array.from({ length: 50 }, () => random.below(80));
  const rows = Array.from({ length: 500 }, (_, row) => `${row % 50},${3 * ages[row % 50] + 1}\n`);
  const { model } = await train(
    {
      'data.csv': `customer,label\n${rows.join('')}`,
      'customers.csv': `id,age\n${ages.map((age, id) => `${id},${age}\n`).join('')}`,
    },
    {
      stages: [
        LOOKUP,
        { type: 'VectorAssembler', inputCols: ['age'], outputCol: 'features' },
        { type: 'LinearRegression' },
      ],
      tune: { folds: 3, grid: { 'LinearRegression.regParam': [100, 0] } },
      split: { test: 0.2 },
    },
  );
  expect(model.details.tuning.best).toBe(1);
  expect(outcomes(model, [{ customer: 7 }])[0].prediction).toBeCloseTo(3 * ages[7] + 1, 6);
  expect(tablesOf(model)[0].shape.columns).toEqual([{ name: 'age', type: 'double' }]);
});

test('prepare writes each row as of its own time', async () => {
  const changes = { stages: [{ ...LOOKUP, asOf: 'at' }] };
  const { context } = await train(TIMED, changes, { asOf: 'since' });
  const out = join(context.baseDir, 'out');
  const { files } = await prepareFiles(specOf(changes, { asOf: 'since' }), { out, files: 1, as: 'csv' }, context);
  expect(readFileSync(files[0], 'utf8')).toBe('customer,at,age\n1,5,\n1,15,1\n1,25,2\n');
});

test('a table over the limit is left out of the model, which then refuses to score without it', async () => {
  const text = 'x'.repeat(2 ** 13);
  const rows = Array.from({ length: ML_LIMITS.savedTableBytes.max / text.length }, (_, id) => `${id},${text}\n`);
  const { model, warnings } = await train({
    'data.csv': 'customer,x\n1,0\n',
    'customers.csv': `id,age\n${rows.join('')}`,
  });
  expect(warnings).toEqual([expect.stringContaining('The model is saved without them')]);
  expect(() => outcomes(model, [{ customer: 1 }])).toThrow(expect.objectContaining({ code: 'NO_TABLE' }));
});
