import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { createDecoder } from '../../../../libs/formats/index.ts';
import { slicesOf, toRows, Verdicts } from '../../../../libs/frame/index.ts';

const input = (name, type = 'double') => ({ name, type, input: true });
const AMOUNT = [input('amount')];

/** Each message as its row, as "dropped", or as its fault. */
async function decodeBatch(decoder, messages, fields) {
  const verdicts = new Verdicts(messages.length);
  const bytes = messages.map((own) => (own?.constructor === Object ? JSON.stringify(own) : own));
  const rows = toRows(await decoder.decode(slicesOf(bytes), fields, verdicts));
  return rows.map((row, at) => verdicts.failure(at)?.message ?? (verdicts.isLive(at) ? row : 'dropped'));
}

const decode = async (messages, fields = AMOUNT, options = {}) =>
  decodeBatch(await createDecoder({ format: 'json', ...options }), messages, fields);

const change = (op, before, after) => ({ before, after, source: { table: 'sales' }, op, ts_ms: 5 });
const event = (data) => ({ specversion: '1.0', type: 'sale', source: 'till', id: 'e1', data });

describe("Debezium's events", () => {
  test('give the new row, and a delete and its tombstone are dropped, in one batch or in two', async () => {
    const decoder = await createDecoder({ format: 'json' });
    const events = [
      change('u', { amount: 1 }, { amount: 2 }),
      change('d', { amount: 2 }, null),
      null,
      { op: 't', source: {}, before: null },
    ];
    expect(await decodeBatch(decoder, events, [...AMOUNT])).toEqual([{ amount: 2 }, 'dropped', 'dropped', 'dropped']);
    expect(await decodeBatch(decoder, [null], [...AMOUNT])).toEqual(['dropped']);
    expect(await decode([null], [...AMOUNT])).toEqual([expect.stringContaining('tombstone')]);
  });

  test("keep their own fields for queries, where the row has none of that name, but never fill a model's input", async () => {
    const fields = [...AMOUNT, input('ts_ms'), { name: 'op' }, { name: 'source.table' }];
    expect(
      await decode([change('c', null, { amount: 1 }), change('c', null, { amount: 1, op: 'mine' })], fields),
    ).toEqual([
      { amount: 1, ts_ms: null, op: 'c', 'source.table': 'sales' },
      { amount: 1, ts_ms: null, op: 'mine', 'source.table': 'sales' },
    ]);
  });

  test('are read whole by a stream that asks for their parts, or says so', async () => {
    const deleted = change('d', { amount: 2 }, null);
    expect(await decode([deleted], [input('before.amount')])).toEqual([{ 'before.amount': 2 }]);
    expect(await decode([deleted], [{ name: 'op' }])).toEqual([{ op: 'd' }]);
    const whole = await createDecoder({ format: 'json', unwrap: '.' });
    expect(await decodeBatch(whole, [deleted], undefined)).toEqual([deleted]);
    expect(await decode([deleted], AMOUNT, { unwrap: 'before' })).toEqual([{ amount: 2 }]);
  });

  test('are not a flat record that has columns of the same names', async () => {
    expect(await decode([{ op: 'd', before: 1, after: null, amount: 3 }])).toEqual([{ amount: 3 }]);
  });
});

test('with no fields named, an envelope gives the fields of its record alone', async () => {
  const decoder = await createDecoder({ format: 'json' });
  expect(await decodeBatch(decoder, [change('c', null, { a: 1 }), event({ a: 2 })], undefined)).toEqual([
    { a: 1 },
    { a: 2 },
  ]);
});

test('a CloudEvent whose data is no object says so', async () => {
  expect(await decode([event('<sale/>')])).toEqual([expect.stringContaining('data of this CloudEvent')]);
});

test('unwrap follows a path, through JSON in a string, and names what is not there', async () => {
  const messages = [{ Message: JSON.stringify({ detail: { amount: 1 } }) }, { Message: { other: 1 } }, { amount: 1 }];
  const missing = expect.stringContaining('no record at "Message.detail"');
  expect(await decode(messages, AMOUNT, { unwrap: 'Message.detail' })).toEqual([{ amount: 1 }, missing, missing]);
});

test('a layout that one source has learned does not hide an envelope from another', async () => {
  const fields = [...AMOUNT];
  const message = { amount: 1, body: { amount: 2 } };
  expect(await decode([message, message], fields)).toEqual([{ amount: 1 }, { amount: 1 }]);
  expect(await decode([message], fields, { unwrap: 'body' })).toEqual([{ amount: 2 }]);
});

describe("Kafka Connect's schema", () => {
  const connect = (field, value) => ({
    schema: { type: 'struct', fields: [{ field: 'x', ...field }] },
    payload: { x: value },
  });
  const decimal = { name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } };
  const micros = { name: 'io.debezium.time.MicroTimestamp' };

  test('gives decimals and times their values, even where the size of a count would mislead', async () => {
    // 0x08B290 is 570,000.
    expect(await decode([connect(decimal, 'CLKQ')], [input('x')])).toEqual([{ x: 5700 }]);
    expect(await decode([connect(micros, 864e8)], [input('x', 'timestamp')])).toEqual([{ x: '1970-01-02T00:00:00Z' }]);
    expect(await decode([connect(decimal, '12.5')], [input('x')])).toEqual([
      expect.stringContaining('a decimal in Base64'),
    ]);
  });

  test('leaves the count to a model that reads it as a number', async () => {
    expect(await decode([connect(micros, 864e8)], [input('x')])).toEqual([{ x: 864e8 }]);
  });
});

test.for([
  ["a Schema Registry's frame", Buffer.from('\0\0\0\0\x07{"amount":1}')],
  ['UTF-16', Buffer.from('{"amount":1}', 'utf16le')],
  ['UTF-16 with a byte-order mark', Buffer.from('\ufeff{"amount":1}', 'utf16le').swap16()],
])('a record in %s is read', async ([, message]) => {
  expect(await decode([message, message])).toEqual([{ amount: 1 }, { amount: 1 }]);
});

test("Python's bare words are read, and no others", async () => {
  const found = await decode(['NaN', 'Infinity', '-Infinity', 'Nan', '-Inf', '-'].map((word) => `{"amount":${word}}`));
  expect(found.map((row) => (typeof row === 'string' ? row.slice(0, 14) : row.amount))).toEqual([
    ...[null, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY],
    ...Array(3).fill('Not valid JSON'),
  ]);
});

test('a nested value that is kept becomes JSON that others can read', async () => {
  expect(await decode(['{"x":{"a":[NaN,-Infinity],"NaN":"NaN"}}'], [{ name: 'x' }])).toEqual([
    { x: { a: [null, Number.NEGATIVE_INFINITY], NaN: 'NaN' } },
  ]);
});

test.for([
  ['// exported', 'a comment'],
  ['{"amount":1,}', 'after the comma'],
  ['[{"amount":1}]', 'a JSON array'],
  ["{'amount': 1}", 'Python repr'],
  ['b\'{"amount": 1}\'', 'Python repr'],
  ['Row(amount=1)', 'Python repr'],
  [gzipSync('{"amount":1}'), 'gzip'],
])('message %# says what it is: %s', async ([message, words]) => {
  expect(await decode([message])).toEqual([expect.stringContaining(words)]);
});

test("a source's settings outrank the model's conventions", async () => {
  const fields = [
    { ...input('n'), conventions: { decimal: 'point' } },
    { ...input('day', 'date'), conventions: { dateOrder: 'mdy' } },
    input('at', 'timestamp'),
  ];
  const settings = { decimal: 'comma', dateOrder: 'dmy', epochUnit: 's' };
  expect(await decode([{ n: '2.400', day: '02/11/2024', at: 60 }], fields, settings)).toEqual([
    { n: 2400, day: '2024-11-02', at: '1970-01-01T00:01:00Z' },
  ]);
});
