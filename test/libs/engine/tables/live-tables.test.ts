import { join } from 'node:path';
import { expect, test } from 'vitest';
import { confineStreamSpec, parseStreamSpec } from '../../../../libs/engine/index.ts';
import { METRIC_FAMILIES } from '../../../../libs/monitor/index.ts';
import { scratch } from '../../../support/index.ts';
import { drop, eventually, range, recordsIn } from '../../../support/streams.ts';
import { customerModel, lookupOf, withoutRows } from '../../../support/tables.ts';
import { withModel } from './support.ts';

const tables = { customers: { type: 'file', path: 'live.csv' } };

function metricsOf({ stream }) {
  const samples = METRIC_FAMILIES.Tables.flatMap(({ name, read }) =>
    read(stream.stats()).map(([[table], value]) => [`${name.replace('scoreline_table_', '')}{${table}}`, value]),
  );
  return Object.fromEntries(samples);
}

test('with no binding, a stream uses the rows in the model, and counts its misses', async () => {
  const running = await (await withModel(await customerModel(lookupOf('age')))).start({});
  expect(await running.score('a', 'b', 'a')).toEqual([{ age: 1 }, { age: null }, { age: 1 }]);
  expect(metricsOf(running)).toEqual({
    'lookups_total{customers}': 3,
    'misses_total{customers}': 1,
    'rows{customers}': 1,
  });
});

test('a bound table replaces the saved rows, and a value that does not fit fails the records that hit it', async () => {
  const { folder, start } = await withModel(await customerModel(lookupOf('age')));
  drop(folder, 'live.csv', 'id,age\nb,2\nc,old\n');
  const running = await start({ tables });
  expect(await running.score('a', 'b', 'c')).toEqual([{ age: null }, { age: 2 }]);
  expect(JSON.stringify(running.letters)).toMatch(
    /WRONG_TYPE.*table \\"customers\\", key \\"c\\": .*\\"age\\" is \\"old\\"/,
  );
  expect(metricsOf(running)).toMatchObject({
    'rows{customers}': 2,
    'staleness_seconds{customers}': expect.any(Number),
  });

  drop(folder, 'live.csv', 'id,age\nb,3\nb,4\n');
  await eventually(() => running.stream.notices).toEqual([expect.stringMatching(/"customers" keeps its old rows/)]);
  expect(await running.score('b')).toEqual([{ age: 2 }]);
});

test('a promoted version gets the columns that it needs, and one that cannot have them is refused', async () => {
  const { folder, start, publish } = await withModel(await customerModel(lookupOf('age')));
  drop(folder, 'live.csv', 'id,age,segment\nb,2,live\n');
  const running = await start({ tables });
  expect(await running.score('b')).toEqual([{ age: 2 }]);
  await publish(await customerModel(lookupOf('segment')));
  await eventually(() => running.score('b')).toEqual([{ segment: 'live' }]);
  await publish(await customerModel(lookupOf('debt')));
  await eventually(() => running.log.at(-1)).toMatch(/m\/3 failed to load, so version 2 serves on: .*no column "debt"/);
  expect(await running.score('b')).toEqual([{ segment: 'live' }]);
});

test("a canary and a shadow read their own columns, and a value that does not suit them spares the main model's", async () => {
  const { folder, start, publish } = await withModel(await customerModel(lookupOf('age')));
  const renamed = { type: 'WithColumn', columns: { age: 'length(segment)' } };
  await publish(await customerModel(lookupOf('segment'), renamed), 'canary');
  await publish(await customerModel(lookupOf('debt')), 'shadow');
  drop(folder, 'live.csv', 'id,age,segment,debt\nb,2,live,9.5\nc,2,live,lots\n');
  const running = await start({
    tables,
    canary: { model: 'm@canary', percent: 50 },
    shadow: { model: 'm@shadow', sink: { type: 'file', path: 'shadow' } },
  });
  await running.score(...range(40).map((row) => 'bc'[row % 2]));
  const seen = new Set(running.results().map(({ version, values }) => `${version}:${values.age}`));
  expect([[...seen].sort(), running.letters]).toEqual([['1:2', '2:4'], []]);
  await eventually(() => recordsIn(join(folder, 'shadow')).map(({ values }) => values.debt)).toEqual(
    Array(20).fill(9.5),
  );
});

test('a model without its rows serves only where its table is bound', async () => {
  const { folder, start } = await withModel(withoutRows(await customerModel(lookupOf('age'))));
  await expect((await start({})).finished).rejects.toMatchObject({ code: 'NO_TABLE' });
  drop(folder, 'live.csv', 'id,age\nb,2\n');
  expect(await (await start({ tables })).score('b')).toEqual([{ age: 2 }]);
});

test('a table that only gave the label need not be saved or bound', async () => {
  const features = { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' };
  const model = await customerModel(lookupOf('debt'), features, { type: 'LinearRegression', labelCol: 'debt' });
  const { folder, start } = await withModel(withoutRows(model));
  drop(folder, 'in/a.jsonl', [{ x: 0 }]);
  const running = await start({ source: { type: 'file', path: 'in' } });
  await eventually(running.results).toMatchObject([{ prediction: 0.5 }]);
});

test('points out a name that the model does not read, keys that never match, and a column that is never filled', async () => {
  const { folder, start } = await withModel(await customerModel(lookupOf('age', 'segment')));
  drop(
    folder,
    'live.csv',
    `id,age,segment\n${range(100)
      .map((id) => `${id},1,\n`)
      .join('')}`,
  );
  const running = await start({ tables: { ...tables, costumers: tables.customers } });
  await running.score(...range(100).map((id) => `0${id}`));
  const unused = 'The table "costumers" is bound, but the model does not read it. It reads "customers"';
  expect(running.log).toContain(unused);
  expect(running.stream.notices).toEqual([expect.stringMatching(/^100 of 100 lookups .* the key "00"/), unused]);
  await running.score(...range(100).map(String));
  expect(running.stream.notices).toEqual([expect.stringContaining('has had no "segment" in 100 rows'), unused]);
});

test('a spec from HTTP keeps its tables in the data folder, and no spec holds an address', async () => {
  const spec = { name: 's', source: { type: 'file', path: 'in' }, model: 'm', sink: { type: 'file', path: 'out' } };
  const bound = (customers) => parseStreamSpec({ ...spec, tables: { customers } });
  await confineStreamSpec(bound(tables.customers), scratch());
  await expect(confineStreamSpec(bound({ type: 'file', path: '../x' }), scratch())).rejects.toMatchObject({
    code: 'FORBIDDEN',
  });
  const byAddress = () => bound({ type: 'redis', connection: 'redis://:hunter2@localhost', key: 'c:{}' });
  expect(byAddress).toThrow('must be the name of a connection');
  expect(byAddress).not.toThrow('hunter2');
  expect(() => parseStreamSpec({ ...spec, model: undefined, tables })).toThrow('needs the stream to have a model');
});
