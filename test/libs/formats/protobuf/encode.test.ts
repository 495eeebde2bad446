import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { createEncoder } from '../../../../libs/formats/index.ts';
import { fromRows } from '../../../../libs/frame/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { encodeWith, flat, predictions } from '../record-support.ts';
import { encoderOf, peer, proto3, protoFolder } from './support.ts';

/** Each row as the peer reads it, or as the code that it failed with. */
async function write(body: string, output) {
  const text = proto3(body);
  const messages = await encodeWith(
    await encoderOf(text, { message: 'Event' }),
    Array.isArray(output) ? flat(fromRows(output)) : output,
  );
  return messages.map(peer(text).read);
}

test("the bytes are the peer's own, for any values and lengths", async () => {
  const text =
    proto3(`message Event { optional sint64 a = 1; optional int32 b = 2; optional fixed32 c = 3; optional double d = 4;
    Inner inner = 300; message Inner { repeated string notes = 1; repeated int64 ids = 2; } }`);
  const [encoder, { write }] = [await encoderOf(text), peer(text)];
  const long = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
  const notes = fc.array(
    fc.nat(9000).map((length) => 'é'.repeat(length % 3 ? length % 70 : length)),
    { maxLength: 3 },
  );
  const record = fc.record({
    a: long,
    b: fc.integer(),
    c: fc.nat(2 ** 32 - 1),
    d: fc.double({ noNaN: true }),
    inner: fc.record({ notes, ids: fc.array(long) }),
  });
  const property = fc.asyncProperty(record, async (row) => {
    const expected = write({ ...row, a: String(row.a), inner: { ...row.inner, ids: row.inner.ids.map(String) } });
    const [bytes] = await encodeWith(encoder, flat(fromRows([row])));
    expect(bytes.toString('hex')).toBe(expected.toString('hex'));
  });
  await fc.assert(property, SEEDED);
});

describe("a prediction in the user's own schema", () => {
  const output = () => predictions([{ user: 7, 'Unit price': 1.5 }]);

  test('kept columns go beside the scores, and names match in any style', async () => {
    const body = `message Event { string id = 1; Label predicted_label = 2; repeated float probability = 3; double unit_price = 4;
      optional double unused = 5; enum Label { leaves = 0; stays = 1; } }`;
    expect(await write(body, output())).toEqual([
      { id: 'events:0:99', predicted_label: 'stays', probability: [0.875, 0.125], unit_price: 1.5 },
    ]);
  });

  test.for([
    ['message Kept { int64 user = 1; } message Event { Kept values = 1; double prediction = 2; }', { user: '7' }],
    ['message Event { map<string, string> values = 1; double prediction = 2; }', { user: '7', 'Unit price': '1.5' }],
  ] as const)('or in its `values`: %s', async ([body, values]) => {
    expect(await write(body, output())).toEqual([{ values }]);
  });

  test('a field that would be read as zero stops the sink, and so does a message that takes no score', async () => {
    await expect(write('message Event { string id = 1; double predicton = 2; }', output())).rejects.toThrow(
      /Event.predicton is not in the output, and would be read as zero.*prediction/,
    );
    await expect(write('message Event { string id = 1; }', output())).rejects.toThrow('has no field for any of');
  });
});

test.for([
  ['double', null, 'NULL_VALUE'],
  ['optional double', null, undefined],
  ['double', 9007199254740993n, 'WRONG_TYPE'],
  ['int32', 2 ** 31, 'WRONG_TYPE'],
  ['int32', 1.5, 'WRONG_TYPE'],
  ['uint32', -1, 'WRONG_TYPE'],
  ['uint64', 2n ** 64n - 1n, '18446744073709551615'],
  ['uint64', 2n ** 64n, 'WRONG_TYPE'],
  ['Tier', 'GOLD', 'GOLD'],
  ['Tier', 1, 'GOLD'],
  ['Tier', 'gold', 'WRONG_TYPE'],
  ['bytes', 'not base64', 'WRONG_TYPE'],
  ['string', { a: [1] }, '{"a":[1]}'],
  ['repeated int32', [1, null], 'NULL_VALUE'],
  ['repeated int32', 1, 'WRONG_TYPE'],
  ['map<string, double>', { a: null }, 'NULL_VALUE'],
  ['Event', 'text', 'WRONG_TYPE'],
  ['google.protobuf.DoubleValue', 2, { value: 2 }],
  ['google.protobuf.Timestamp', new Date(-500), { seconds: '-1', nanos: 5e8 }],
  ['google.protobuf.Timestamp', 1709199000, { seconds: '1709199000' }],
  ['bool', 'Yes', true],
  ['repeated double', [1.5, Number.NaN, Number.NEGATIVE_INFINITY], [1.5, Number.NaN, Number.NEGATIVE_INFINITY]],
  ['google.protobuf.Duration', -1500.25, { seconds: '-1', nanos: -500250000 }],
  ['google.type.Date', '2024-02-29', { year: 2024, month: 2, day: 29 }],
  ['google.type.Decimal', 2.5, { value: '2.5' }],
  ['confluent.type.Decimal', '5700.00', { value: 'CLKQ', precision: 6, scale: 2 }],
  ['confluent.type.Decimal', -1.28, { value: 'gA==', precision: 3, scale: 2 }],
  ['confluent.type.Decimal', 1.28e-7, { value: 'AIA=', precision: 3, scale: 9 }],
  ['confluent.type.Decimal', 'much', 'WRONG_TYPE'],
] as const)('a %s from %o', async ([type, x, expected]) => {
  const [row] = await write(`enum Tier { NONE = 0; GOLD = 1; } message Event { ${type} x = 1; }`, [{ x }]);
  expect(typeof row === 'string' ? row : row.x).toEqual(expected);
});

test('dotted columns fill a nested message', async () => {
  const body = 'message Event { Shop shop = 1; message Shop { int32 size = 1; } }';
  expect(await write(body, [{ 'shop.size': 2 }, { 'shop.size': null }])).toEqual([{ shop: { size: 2 } }, {}]);
});

test("a nested value's keys are matched in each record, and a tie fails only that record", async () => {
  const body = 'message Event { Shop shop = 1; message Shop { int32 floor_area = 1; } }';
  const shops = [{ floor_area: 1 }, { floorArea: 2 }, { floorArea: 3, FloorArea: 4 }].map((shop) => ({ shop }));
  expect(await write(body, shops)).toEqual([
    { shop: { floor_area: 1 } },
    { shop: { floor_area: 2 } },
    'AMBIGUOUS_VALUE',
  ]);
});

test('a column with no field is named in one warning', async () => {
  const warn = vi.fn();
  const baseDir = protoFolder({ 'event.proto': proto3('message Event { int32 a = 1; }') });
  const encoder = await createEncoder({ format: 'protobuf', schemaFile: 'event.proto' }, { baseDir, logger: { warn } });
  for (const a of [1, 2]) await encodeWith(encoder, flat(fromRows([{ a, b: 2 }])));
  expect(warn.mock.calls).toEqual([[{}, expect.stringContaining('has no field for "b"')]]);
});

test('two members of a oneof fail their row', async () => {
  const rows = [{ card: 'a' }, { card: 'a', cash: 1 }, { cash: 0 }];
  expect(await write('message Event { oneof pay { string card = 1; int32 cash = 2; } }', rows)).toEqual([
    rows[0],
    'WRONG_TYPE',
    rows[2],
  ]);
});
