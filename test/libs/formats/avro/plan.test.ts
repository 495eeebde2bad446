import { describe, expect, test } from 'vitest';
import { createDecoder } from '../../../../libs/formats/index.ts';
import { slicesOf, toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { avroRecord, oracle, schemaFile } from '../record-support.ts';
import { CHANGE, change, ROW } from './debezium.ts';

const ORDER = {
  id: 7,
  born: 19782,
  seen: 1709164800000007n,
  amount: Buffer.from('CLKQ', 'base64'),
  rate: { scale: 3, value: Buffer.from('fb2e', 'hex') },
};
const READ = { id: 7, born: '2024-02-29', seen: '2024-02-29T00:00:00.000007Z', amount: 5700, rate: -1.234 };
const ID = [{ name: 'id', type: 'long', input: true }];

/** Each record as its row, its failure's message, or `dropped`. */
async function read(schema, records, fields?, options = {}) {
  const decoder = await createDecoder({ format: 'avro', schemaFile: schemaFile(schema), ...options });
  const messages = records.map((record) =>
    record && !Buffer.isBuffer(record) ? oracle(schema).toBuffer(record) : record,
  );
  const verdicts = new Verdicts(records.length);
  const rows = toRows(await decoder.decode(slicesOf(messages), fields, verdicts));
  return rows.map((row, at) => verdicts.failure(at)?.message ?? (verdicts.isLive(at) ? row : 'dropped'));
}

describe("Connect's and Debezium's types", () => {
  test('are read as their values', async () => {
    expect(await read(ROW, [ORDER])).toEqual([READ]);
  });

  test("leave a variable decimal's parts within reach", async () => {
    expect(await read(ROW, [ORDER], [{ name: 'rate.scale' }])).toEqual([{ 'rate.scale': 3 }]);
  });

  test('stay counts for a model that was trained on the counts', async () => {
    const fields = [
      { name: 'born', type: 'double' },
      { name: 'seen', type: 'long' },
    ];
    expect(await read(ROW, [ORDER], fields)).toEqual([{ born: 19782, seen: 1709164800000007 }]);
  });
});

describe("Debezium's events", () => {
  test('give their new row, and a delete and a tombstone are dropped', async () => {
    const events = [null, change('c', ORDER), change('d', ORDER), null];
    expect(await read(CHANGE, events)).toEqual(['dropped', READ, 'dropped', 'dropped']);
    expect(await read(CHANGE, events, ID, { unwrap: 'after' })).toEqual(['dropped', { id: 7 }, 'dropped', 'dropped']);
  });

  test('that are damaged are not taken for deletes', async () => {
    const deletion = oracle(CHANGE).toBuffer(change('d', ORDER));
    expect(await read(CHANGE, [deletion.subarray(0, -2)], ID)).toEqual([expect.stringMatching(/ends too soon/)]);
  });

  test("lend their own fields to a query, but not to a model's inputs", async () => {
    const events = [change('u', ORDER)];
    expect(await read(CHANGE, events, [...ID, { name: 'op' }, { name: 'source.table' }])).toEqual([
      { id: 7, op: 'u', 'source.table': 'orders' },
    ]);
    expect(await read(CHANGE, events, [...ID, { name: 'op', input: true }])).toEqual([{ id: 7, op: null }]);
  });

  test('stay whole for a stream that reads the envelope', async () => {
    const events = [change('c', ORDER), change('d', ORDER)];
    expect(await read(CHANGE, events, [{ name: 'after.id' }])).toEqual([{ 'after.id': 7 }, { 'after.id': null }]);
    expect(await read(CHANGE, events, undefined, { unwrap: '.' })).toMatchObject([{ after: READ }, { op: 'd' }]);
  });
});

test('unwrap follows a path, and says when no record is there', async () => {
  const schema = avroRecord({ id: 'int', body: avroRecord({ order: ['null', ROW] }, 'Body') });
  const messages = [
    { id: 1, body: { order: ORDER } },
    { id: 2, body: { order: null } },
  ];
  const missing = expect.stringMatching(/no record at "body.\w+", which the source's unwrap names/);
  expect(await read(schema, messages, ID, { unwrap: 'body.order' })).toEqual([{ id: 7 }, missing]);
  expect(await read(schema, messages, ID, { unwrap: 'body.sale' })).toEqual([missing, missing]);
});

test('a CloudEvent whose data is a record needs no setting, even around a change event', async () => {
  const schema = avroRecord({ specversion: 'string', type: 'string', id: 'string', data: CHANGE });
  const event = (data) => ({ specversion: '1.0', type: 'order', id: 'e-1', data });
  const fields = [...ID, { name: 'amount' }];
  expect(await read(schema, [event(change('c', ORDER)), event(change('d', ORDER))], fields)).toEqual([
    { id: 7, amount: 5700 },
    'dropped',
  ]);
});

test('each record of a union is read by its own fields, and any other branch fails alone', async () => {
  const schema = [avroRecord({ id: 'int' }, 'Sale'), avroRecord({ why: 'string', ID: 'int' }, 'Refund'), 'string'];
  const messages = [{ Sale: { id: 1 } }, { Refund: { why: 'late', ID: 2 } }, { string: 'ping' }];
  expect(await read(schema, messages, ID)).toEqual([{ id: 1 }, { id: 2 }, expect.stringMatching(/of type string/)]);
});

test('a near name fills an input, unless the exact name is there too', async () => {
  const fields = [{ name: 'item_count', type: 'long', input: true }];
  const reads = (record) =>
    read(avroRecord(Object.fromEntries(Object.keys(record).map((name) => [name, 'int']))), [record], fields);
  expect(await reads({ itemCount: 1 })).toEqual([{ item_count: 1 }]);
  expect(await reads({ item_count: 2, itemCount: 1 })).toEqual([{ item_count: 2 }]);
  expect(await reads({ itemCount: 1, item__count: 2 })).toEqual([expect.stringMatching(/could both be "item_count"/)]);
});
