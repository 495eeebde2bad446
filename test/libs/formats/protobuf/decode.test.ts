import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { slicesOf, Verdicts } from '../../../../libs/frame/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { decoderOf, hex, inputs, outcomes, peer, proto3 } from './support.ts';

const saying = (text: string) => expect.stringContaining(text);

/** Writes the values with the peer, and reads them. */
async function read(text: string, values: (object | null)[], fields?, options = {}) {
  const { write } = peer(text);
  const messages = values.map((value) => (value === null || Buffer.isBuffer(value) ? value : write(value)));
  return outcomes(await decoderOf(text, { message: 'Event', ...options }), messages, fields);
}

test('every integer type is exact over its whole range', async () => {
  const kinds = 'int32 uint32 sint32 fixed32 sfixed32 int64 uint64 sint64 fixed64 sfixed64'.split(' ');
  const text = proto3(`message Event { ${kinds.map((kind, index) => `${kind} f${kind} = ${index + 1};`).join(' ')} }`);
  const [{ write }, decoder] = [peer(text), await decoderOf(text)];
  const integer = (kind: string) =>
    fc
      .tuple(fc.bigInt({ min: -2n, max: 2n }), fc.nat(64), fc.boolean(), fc.bigInt({ min: 0n, max: 2n ** 64n }))
      .map(([offset, power, edge, any]) => (edge ? offset + (any % 2n ? 1n : -1n) * 2n ** BigInt(power) : any))
      .map((value) => BigInt[/^[uf]/.test(kind) ? 'asUintN' : 'asIntN'](Number(kind.slice(-2)), value));
  const record = fc.record(Object.fromEntries(kinds.map((kind) => [`f${kind}`, integer(kind).map(String)])));
  const property = fc.asyncProperty(record, async (value) => {
    const [row] = await outcomes(decoder, [write(value)]);
    expect(Object.values(row).map(String)).toEqual(Object.values(value));
  });
  await fc.assert(property, SEEDED);
});

describe('presence', () => {
  const TEXT = proto3(`
    enum Tier { NONE = 0; GOLD = 1; }
    message Shop { int32 size = 1; }
    message Event { double price = 1; string city = 2; bool paid = 3; Tier tier = 4; optional int32 age = 5;
      google.protobuf.DoubleValue tip = 6; Shop shop = 7; repeated int32 counts = 8; }`);

  test('an implicit field that is not written is its zero, and any other is null', async () => {
    const zeros = { price: 0, city: '', paid: false, tier: 'NONE', counts: [] };
    expect(await read(TEXT, [{}, { age: 0, tip: {}, shop: {} }])).toEqual([
      { ...zeros, age: null, tip: null, shop: null },
      { ...zeros, age: 0, tip: 0, shop: { size: 0 } },
    ]);
  });

  test('only an input that the message does not declare is absent', async () => {
    const verdicts = new Verdicts(1);
    const fields = inputs({ price: 'double', age: 'double', 'shop.size': 'double', weight: 'double' });
    await (await decoderOf(TEXT, { message: 'Event' })).decode(slicesOf([hex('')]), fields, verdicts);
    expect([verdicts.live, [...verdicts.absent.keys()]]).toEqual([1, ['weight']]);
    expect(await read(TEXT, [{ price: 1 }], inputs({ weight: 'double' }))).toEqual([saying('NO_INPUTS')]);
  });

  test('the fields of a message that is not set are null', async () => {
    const rows = await read(TEXT, [{ shop: { size: 3 } }, { shop: {} }, {}], inputs({ 'shop.size': 'double' }));
    expect(rows.map((row) => row['shop.size'])).toEqual([3, 0, null]);
  });

  test("proto2's defaults, and its required fields", async () => {
    const text = `message Event { required int32 id = 1; optional int32 age = 2; optional string city = 3 [default = "Oslo"];
      optional int64 most = 4 [default = 9223372036854775807]; }`;
    expect(await read(text, [{ id: 0 }, hex('10 01')])).toEqual([
      { id: 0, age: null, city: 'Oslo', most: 9223372036854775807n },
      saying('it lacks the required field Event.id'),
    ]);
  });
});

test('an enum is its name, or its number for a numeric input, and a new value is its number', async () => {
  const text = proto3('enum Tier { NONE = 0; GOLD = 5; DEBT = -1; } message Event { Tier tier = 1; }');
  const tiers = async (type) =>
    (await read(text, [{ tier: 5 }, {}, { tier: -1 }, hex('08 09')], inputs({ tier: type }))).map((row) => row.tier);
  expect(await tiers('string')).toEqual(['GOLD', 'NONE', 'DEBT', '9']);
  expect(await tiers('double')).toEqual([5, 0, -1, 9]);
});

test('names match in any style, the exact one wins, and two near ones are a dead letter', async () => {
  const text = proto3('message Event { double unit_price = 1; double UnitPrice = 2; double ship_cost = 3; }');
  const value = { unit_price: 1, UnitPrice: 2, ship_cost: 3 };
  expect(await read(text, [value], inputs({ unit_price: 'double', 'Ship cost': 'double' }))).toEqual([
    { unit_price: 1, 'Ship cost': 3 },
  ]);
  expect(await read(text, [value], inputs({ 'unit price': 'double' }))).toEqual([saying('AMBIGUOUS_VALUE')]);
});

test("a column of nulls has its field's type", async () => {
  const text = proto3(
    'message Event { optional int32 a = 1; google.protobuf.FloatValue b = 2; google.type.Date c = 3; }',
  );
  const frame = await (await decoderOf(text)).decode(slicesOf([hex('')]), undefined, new Verdicts(1));
  expect(frame.schema.map(({ type }) => type)).toEqual(['long', 'double', 'date']);
});

describe('fields that are written twice', () => {
  const TEXT = proto3(`message Shop { int32 size = 1; string city = 2; }
    message Event { int32 count = 1; Shop shop = 2; repeated int32 list = 3; oneof pay { Shop card = 4; int32 cash = 5; } }`);
  const joined = (...parts: object[]) => Buffer.concat(parts.map(peer(TEXT).write));

  test('the last scalar wins, and messages merge', async () => {
    const bytes = joined({ count: 1, shop: { size: 2, city: 'a' } }, { count: 3, shop: { city: 'b' } });
    expect(await read(TEXT, [bytes], inputs({ count: 'long', 'shop.size': 'long', shop: undefined }))).toEqual([
      { count: 3, 'shop.size': 2, shop: { size: 2, city: 'b' } },
    ]);
  });

  test('a member of a oneof clears the one before it', async () => {
    const messages = [
      joined({ card: { size: 1 } }, { cash: 2 }),
      joined({ card: { size: 1 } }, { cash: 2 }, { card: {} }),
    ];
    expect(await read(TEXT, messages, inputs({ 'card.size': 'long', cash: 'long' }))).toEqual([
      { 'card.size': null, cash: 2 },
      { 'card.size': 0, cash: null },
    ]);
  });

  test('packed and unpacked values add up', async () => {
    expect(await read(TEXT, [hex('18 01 1a 02 02 03 18 04')], [{ name: 'list' }])).toEqual([{ list: [1, 2, 3, 4] }]);
  });
});

describe('well-known types', () => {
  const one = async (type: string, value, wanted?: string) => {
    const [row] = await read(proto3(`message Event { ${type} x = 1; }`), [{ x: value }], [{ name: 'x', type: wanted }]);
    return typeof row === 'string' ? row : row.x;
  };

  test.for([
    ['google.protobuf.Timestamp', { seconds: 1709199000, nanos: 125000 }, '2024-02-29T09:30:00.000125Z'],
    ['google.protobuf.Timestamp', { seconds: -1, nanos: 5e8 }, '1969-12-31T23:59:59.500Z'],
    [
      'google.protobuf.Timestamp',
      { seconds: 1709199000000 },
      saying('WRONG_TYPE: A Timestamp of 1709199000000 seconds'),
    ],
    ['google.protobuf.Duration', { seconds: -90, nanos: -500000 }, -90000.5],
    ['google.protobuf.UInt64Value', { value: '9007199254740993' }, 9007199254740993n],
    ['google.protobuf.BytesValue', { value: Buffer.of(1, 255) }, 'Af8='],
    ['google.protobuf.Value', { listValue: { values: [{ nullValue: 0 }, { boolValue: false }] } }, [null, false]],
    ['google.type.Date', { year: 2024, month: 2, day: 29 }, '2024-02-29'],
    ['google.type.Date', { year: 2023, month: 2, day: 29 }, saying('is not a whole date')],
    ['google.type.Date', { month: 2, day: 3 }, saying('is not a whole date')],
    ['google.type.Date', {}, null],
    ['google.type.Money', { currency_code: 'EUR', units: -1, nanos: -70000000 }, -1.07],
    ['google.type.Decimal', { value: '2.400' }, 2.4],
    ['google.type.Decimal', { value: '12345678901234567.8' }, '12345678901234567.8'],
    ['confluent.type.Decimal', { value: Buffer.from('CLKQ', 'base64'), scale: 2 }, 5700],
  ] as const)('%s %o', async ([type, value, expected]) => {
    expect(await one(type, value)).toEqual(expected);
  });

  test('Money keeps its currency', async () => {
    const [text, price] = [
      proto3('message Event { google.type.Money price = 1; }'),
      { currency_code: 'EUR', units: 2 },
    ];
    expect(await read(text, [{ price }])).toEqual([{ price: { ...price, nanos: 0 } }]);
    expect(await read(text, [{ price }], inputs({ price: 'double', 'price.currency_code': 'string' }))).toEqual([
      { price: 2, 'price.currency_code': 'EUR' },
    ]);
  });
});

test("Connect's and Debezium's logical types", async () => {
  const meta = (name: string, key = 'connect_name') =>
    `[(confluent.field_meta) = { params: [{ key: "${key}", value: "${name}" }, { key: "scale", value: "2" }] }]`;
  const text = proto3(`message Event {
    int32 day = 1 ${meta('io.debezium.time.Date')};
    int64 at = 2 ${meta('io.debezium.time.MicroTimestamp', 'connect.name')};
    google.protobuf.Int64Value seen = 3 ${meta('io.debezium.time.Timestamp')};
    bytes amount = 4 ${meta('org.apache.kafka.connect.data.Decimal')};
    VariableScaleDecimal rate = 5;
    message VariableScaleDecimal { int32 scale = 1; bytes value = 2; } }`);
  const value = {
    day: 19782,
    at: '1709199000000125',
    seen: { value: 1000 },
    amount: 'CLKQ',
    rate: { scale: 1, value: '/w==' },
  };
  expect(await read(text, [value])).toEqual([
    { day: '2024-02-29', at: '2024-02-29T09:30:00.000125Z', seen: '1970-01-01T00:00:01Z', amount: 5700, rate: -0.1 },
  ]);
  expect(await read(text, [value], inputs({ day: 'double' }))).toEqual([{ day: 19782 }]);
});

test('the keys of a map or a Struct are dotted names, and `__proto__` is a key like any other', async () => {
  const text = proto3('message Event { map<string, double> features = 1; google.protobuf.Struct extra = 2; }');
  const extra = { fields: { shop: { structValue: { fields: { city: { stringValue: 'Oslo' } } } } } };
  const fields = inputs({ 'features.age': 'double', 'extra.shop.city': 'string' });
  expect(await read(text, [{ features: { age: 3, other: 1 }, extra }, { features: { other: 1 } }], fields)).toEqual([
    { 'features.age': 3, 'extra.shop.city': 'Oslo' },
    saying('NO_INPUTS'),
  ]);
  const [{ features }] = await read(text, [hex(`0a 0b 0a 09 ${Buffer.from('__proto__').toString('hex')}`)]);
  expect(Object.entries(features)).toEqual([['__proto__', 0]]);
});

describe('envelopes', () => {
  const CHANGE = proto3(`message Event { Value before = 1; Value after = 2; Source source = 3; string op = 4;
    message Value { double price = 1; } message Source { string table = 1; } }`);
  const changes = [{ op: 'c', after: { price: 2 } }, { op: 'd', before: { price: 2 } }, null];

  test.for([{}, { unwrap: 'after' }])(
    "Debezium's row is read, and a delete and its tombstone are dropped: %o",
    async (options) => {
      expect(await read(CHANGE, changes, inputs({ price: 'double' }), options)).toEqual([
        { price: 2 },
        'dropped',
        'dropped',
      ]);
      expect(await read(CHANGE, [null], undefined, options)).toEqual(['dropped']);
    },
  );

  test("the envelope's own fields can be read, but never as a model's input", async () => {
    const change = { op: 'u', after: { price: 2 }, source: { table: 'sales' } };
    const price = inputs({ price: 'double' });
    expect(await read(CHANGE, [change], [...price, { name: 'op' }, { name: 'source.table' }])).toEqual([
      { price: 2, op: 'u', 'source.table': 'sales' },
    ]);
    expect(await read(CHANGE, [change], inputs({ price: 'double', op: 'string' }))).toEqual([{ price: 2, op: null }]);
    expect(await read(CHANGE, [change], undefined, { unwrap: '.' })).toEqual([{ ...change, before: null }]);
  });

  test('a stream that names `before` reads the envelope itself', async () => {
    expect(await read(CHANGE, changes.slice(1, 2), inputs({ 'before.price': 'double' }))).toEqual([
      { 'before.price': 2 },
    ]);
  });

  test('unwrap leads to a message, a map or a Struct', async () => {
    const text = proto3(`message Row { double price = 1; }
      message Body { Row row = 1; map<string, double> map = 2; google.protobuf.Struct struct = 3; string note = 4; }
      message Event { Body body = 1; }`);
    const body = { row: { price: 1 }, map: { price: 2 }, struct: { fields: { price: { numberValue: 3 } } }, note: 'a' };
    const at = (unwrap: string) => read(text, [{ body }, {}, null], undefined, { unwrap });
    const rest = [saying('has no record at'), saying('tombstone')];
    expect(await at('body.row')).toEqual([{ price: 1 }, ...rest]);
    expect(await at('body.map')).toEqual([{ price: 2 }, ...rest]);
    expect(await at('body.struct')).toEqual([{ price: 3 }, ...rest]);
    expect(await at('body.note')).toEqual([rest[0], ...rest]);
  });
});

describe('bytes that are not the message', () => {
  const TEXT = proto3('message Event { int32 count = 1; string city = 2; Event next = 3; }');

  test('unknown fields and groups are passed over', async () => {
    const unknown = '20 01 29 0000000000000000 32 01 00 3d 00000000 43 08 07 4b 4c 44';
    expect(await read(TEXT, [hex(`08 02 ${unknown}`)], [{ name: 'count' }])).toEqual([{ count: 2 }]);
  });

  test.for([
    ['a wrong wire type', hex('09 0000000000000000'), 'field 1 holds 8 bytes, but Event.count is of type int32'],
    ['only unknown fields', hex('20 01'), 'has fields, but none of those of Event'],
    ['a framed message', hex('00 00000001 00 0801'), 'leave out schemaFile'],
    ['JSON', Buffer.from('{"count":1}\n'), 'set format: json'],
    ['CSV', Buffer.from('Oslo,3'), 'Not valid Protobuf'],
    ['a length beyond the end', hex('12 05 61'), 'it ends too soon'],
    ['a length of 2^32 + 1', hex('12 8180808010 61'), 'it ends too soon'],
    ['a length beyond its own message', hex('1a 02 12 02 08 01'), 'it ends too soon'],
    ['an endless number', hex(`08 ${'ff'.repeat(11)}`), 'more than 64 bits'],
    ['a stray end of a group', hex('08 01 44'), 'a group ends that did not start'],
    ['bad UTF-8', hex('12 01 ff'), 'not UTF-8'],
    ['groups without end', hex('43'.repeat(100_000)), 'LIMIT_EXCEEDED'],
  ] as const)('%s fails alone', async ([, bytes, problem]) => {
    const sound = { count: 1, city: 'a', next: null };
    expect(await read(TEXT, [sound, bytes, sound])).toEqual([sound, saying(problem), sound]);
  });

  test('nesting and the values that a few bytes can claim are limited', async () => {
    const deep = Array.from({ length: 70 }).reduce((next) => ({ next }), {});
    expect(await read(TEXT, [deep])).toEqual([saying('levels of nesting')]);
    const fields = Array.from({ length: 200 }, (_, index) => `int32 f${index} = ${index + 1};`).join(' ');
    const wide = proto3(`message Wide { ${fields} } message Event { repeated Wide items = 1; }`);
    expect(await read(wide, [hex('0a00'.repeat(1000))])).toEqual([saying('for each byte of a Protobuf record')]);
  });
});
