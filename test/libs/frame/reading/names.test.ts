import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createDecoder, readData } from '../../../../libs/formats/index.ts';
import { fromRows, slicesOf, toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { folderOf } from '../../formats/file-support.ts';
import { avroRecord, decodeWith, oracle, schemaFile } from '../../formats/record-support.ts';

const inputs = (...names) => names.map((name) => ({ name, type: 'long', input: true }));

const DOORS = {
  async 'a JSON message'(record, fields) {
    const message = JSON.stringify(record);
    const [first, again] = await decodeWith(await createDecoder({ format: 'json' }), [message, message], fields);
    expect(again).toEqual(first);
    return first;
  },
  async 'an object'(record, fields) {
    const verdicts = new Verdicts(1);
    const [row] = toRows(fromRows([record], fields, verdicts));
    return verdicts.failure(0)?.code ?? row;
  },
  async 'a CSV file'(record, fields) {
    const folder = folderOf({ 'a.csv': `${Object.keys(record)}\n${Object.values(record)}\n` });
    const reading = readData({ path: join(folder, 'a.csv'), header: true }, { fields });
    return reading.then(
      ({ frame }) => toRows(frame)[0],
      ({ code }) => code,
    );
  },
};

describe.for(Object.entries(DOORS))('in %s', ([, read]) => {
  test.for(['itemCount', 'ITEM-COUNT', ' item count', 'item\u00a0count'])('%j is item_count', async (key) => {
    expect(await read({ [key]: 1, n: 2 }, inputs('item_count'))).toEqual({ item_count: 1 });
  });

  test('the exact name wins, wherever it stands', async () => {
    expect(await read({ aB: 1, 'a-b': 2, a_b: 3 }, inputs('a_b'))).toEqual({ a_b: 3 });
    expect(await read({ a_b: 3, aB: 1, 'a-b': 2 }, inputs('a_b'))).toEqual({ a_b: 3 });
    expect(await read({ ab: 1, a_b: 2 }, inputs('a_b', 'ab'))).toEqual({ a_b: 2, ab: 1 });
  });

  test('two names that are equally near are refused', async () => {
    expect(await read({ aB: 1, 'a-b': 2 }, inputs('a_b'))).toMatch(/^AMBIGUOUS_/);
  });

  test('a name that is near two inputs is neither, and digits are not run together', async () => {
    expect(await read({ 'a-b': 1, n: 2 }, inputs('a_b', 'ab'))).toMatch(/NO_INPUTS|MISSING_COLUMN/);
    expect(await read({ x_1_2: 1, n: 2 }, inputs('x_12'))).toMatch(/NO_INPUTS|MISSING_COLUMN/);
  });

  test('a column can be kept under its own name, and be an input too', async () => {
    expect(await read({ aB: 1, n: 2 }, [...inputs('a_b'), { name: 'aB' }])).toEqual({ a_b: 1, aB: 1 });
  });
});

test.for(['a JSON message', 'an object'])('in %s, each step of a path may be spelt nearly so', async (door) => {
  const fields = inputs('order_line.unit_price');
  expect(await DOORS[door]({ orderLine: { UnitPrice: 4 } }, fields)).toEqual({ 'order_line.unit_price': 4 });
});

test('each file of a folder may have its own spelling', async () => {
  const path = folderOf({ 'a.csv': 'item_count,n\n1,0\n', 'b.csv': 'n,Item Count\n0,2\n' });
  expect(toRows((await readData({ path }, { fields: inputs('item_count') })).frame)).toEqual([
    { item_count: 1 },
    { item_count: 2 },
  ]);
});

test('an input inside a null record is null and not absent, in JSON, in Avro and in an object', async () => {
  const records = [
    { order: null, n: 1 },
    { order: {}, n: 1 },
  ];
  const fields = inputs('order.price', 'n');
  const schema = avroRecord({ order: ['null', avroRecord({}, 'Order')], n: 'int' });
  const sources = [
    [{ format: 'json' }, records.map((record) => JSON.stringify(record))],
    [{ format: 'avro', schemaFile: schemaFile(schema) }, records.map((record) => oracle(schema).toBuffer(record))],
  ];
  const all = [new Verdicts(2), new Verdicts(2), new Verdicts(2)];
  for (const [at, [options, messages]] of sources.entries())
    await (await createDecoder(options)).decode(slicesOf(messages), fields, all[at]);
  fromRows(records, fields, all[2]);
  expect(all.map(({ absent }) => [...absent.get('order.price')])).toEqual(Array(3).fill([0, 1]));
});
