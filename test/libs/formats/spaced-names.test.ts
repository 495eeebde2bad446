import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { csvDecoder } from '../../../libs/formats/csv/decode.ts';
import { decodeJson } from '../../../libs/formats/json/decode.ts';
import { fromRows, toRows } from '../../../libs/frame/index.ts';
import { folderOf, readPath } from './file-support.ts';
import { decodeWith } from './record-support.ts';

const INPUT = { name: 'net_unit_price', type: 'double', input: true };
const QUANTITY = { name: 'quantity', type: 'double', input: true };

const line = (record) => Object.values(record).join(',');
const fromFile = async (name: string, content: string, fields) =>
  (await readPath(join(folderOf({ [name]: content }), name), {}, { fields })).rows;

const DOORS = {
  'an object': (record, fields) => toRows(fromRows([record], fields)),
  // The second record is read by the layout that the first taught.
  'a JSON record': async (record, fields) =>
    (await decodeWith({ decode: decodeJson }, new Array(2).fill(JSON.stringify(record)), fields)).slice(1),
  'a CSV record': (record, fields) =>
    decodeWith(csvDecoder({ columns: Object.keys(record) }, {}), [line(record)], fields),
  'a JSON file': (record, fields) => fromFile('a.jsonl', JSON.stringify(record), fields),
  'a CSV file': (record, fields) => fromFile('a.csv', `${Object.keys(record)}\n${line(record)}\n`, fields),
};

describe.for(Object.keys(DOORS))('in %s', (door) => {
  const read = async (record, ...kept) =>
    (await DOORS[door]({ ...record, quantity: 1 }, [INPUT, QUANTITY, ...kept]))[0];

  test.for(['net unit price', 'Net unit_price'])('an input with underscores is read from %j', async (name) => {
    expect(await read({ [name]: 9 })).toEqual({ net_unit_price: 9, quantity: 1 });
  });

  test('the exact name wins, wherever it is', async () => {
    expect(await read({ 'net unit price': 1, net_unit_price: 2 })).toMatchObject({ net_unit_price: 2 });
    expect(await read({ net_unit_price: 2, 'net unit price': 1 })).toMatchObject({ net_unit_price: 2 });
  });

  test('the column can be kept under its own name too', async () => {
    const kept = { name: 'net unit price' };
    expect(await read({ 'net unit price': 9 }, kept)).toMatchObject({ net_unit_price: 9, 'net unit price': 9 });
    expect(await read({ 'net unit price': 9, net_unit_price: 2 }, kept)).toMatchObject({
      net_unit_price: 2,
      'net unit price': 9,
    });
  });
});
