import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { fromRows } from '../../../../libs/frame/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { avroRecord, decodeWith, encodeWith, flat, oracle, predictions, schemaFile } from '../record-support.ts';

const decoderFor = (schema) => createDecoder({ format: 'avro', schemaFile: schemaFile(schema) });
const encoderFor = (schema) => createEncoder({ format: 'avro', schemaFile: schemaFile(schema) });

const SCALARS = avroRecord({
  id: 'long',
  count: ['null', 'int'],
  price: ['double', 'null'],
  ratio: 'float',
  paid: 'boolean',
  note: ['null', 'string'],
  tier: { type: 'enum', name: 'Tier', symbols: ['free', 'pro'] },
});
const scalars = fc.record(
  {
    id: fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-(2n ** 54n), 2n ** 54n), fc.bigInt(-999n, 999n)),
    count: fc.option(fc.integer()),
    price: fc.option(fc.double({ noNaN: true }).map((value) => value + 0)),
    ratio: fc.float({ noNaN: true }).map((value) => value + 0),
    paid: fc.boolean(),
    note: fc.option(fc.string({ unit: 'binary' })),
    tier: fc.constantFrom('free', 'pro'),
  },
  { noNullPrototype: true },
);
const plain = (row) => ({ ...row, id: Number.isSafeInteger(Number(row.id)) ? Number(row.id) : row.id });

describe('decoding', () => {
  test('reads what avsc wrote', async () => {
    const [decoder, type] = [await decoderFor(SCALARS), oracle(SCALARS)];
    const property = fc.asyncProperty(fc.array(scalars), async (rows) => {
      const fields = SCALARS.fields.map(({ name }) => ({ name }));
      expect(
        await decodeWith(
          decoder,
          rows.map((row) => type.toBuffer(row)),
          fields,
        ),
      ).toEqual(rows.map(plain));
    });
    await fc.assert(property, SEEDED);
  });

  test('keeps the long that avsc corrupts', async () => {
    const schema = avroRecord({ id: 'long' });
    const bytes = oracle(schema).toBuffer({ id: -4503599627370497n });
    expect(await decodeWith(await decoderFor(schema), [bytes])).toEqual([{ id: -4503599627370497 }]);
  });

  test('applies logical types', async () => {
    const schema = avroRecord({
      day: { type: 'int', logicalType: 'date' },
      millis: { type: 'long', logicalType: 'timestamp-millis' },
      micros: ['null', { type: 'long', logicalType: 'timestamp-micros' }],
      amount: { type: 'bytes', logicalType: 'decimal', precision: 6, scale: 2 },
    });
    const bytes = oracle(schema).toBuffer({
      day: 19782,
      millis: 1709164800250n,
      micros: 1709164800000007n,
      amount: Buffer.from('cfc7', 'hex'),
    });
    expect(await decodeWith(await decoderFor(schema), [bytes])).toEqual([
      { day: '2024-02-29', millis: '2024-02-29T00:00:00.250Z', micros: '2024-02-29T00:00:00.000007Z', amount: -123.45 },
    ]);
  });

  test('reaches nested fields by path, and keeps arrays, maps and wide unions', async () => {
    const schema = avroRecord({
      user: ['null', avroRecord({ age: 'int', tags: { type: 'array', items: 'string' } }, 'User')],
      extra: { type: 'map', values: 'double' },
      size: ['null', 'int', 'double'],
    });
    const type = oracle(schema);
    const messages = [
      type.toBuffer({ user: { age: 31, tags: ['a', 'b'] }, extra: { x: 0.5 }, size: { int: 3 } }),
      type.toBuffer({ user: null, extra: {}, size: { double: 2.5 } }),
    ];
    const fields = [{ name: 'USER.age', type: 'double' }, { name: 'user.tags' }, { name: 'extra' }, { name: 'size' }];
    expect(await decodeWith(await decoderFor(schema), messages, fields)).toEqual([
      { 'USER.age': 31, 'user.tags': ['a', 'b'], extra: { x: 0.5 }, size: 3 },
      { 'USER.age': null, 'user.tags': null, extra: {}, size: 2.5 },
    ]);
  });

  test('a record that is cut short, too long or absent fails alone', async () => {
    const schema = avroRecord({ name: 'string' });
    const good = oracle(schema).toBuffer({ name: 'Ada' });
    const messages = [good.subarray(0, 2), good, Buffer.concat([good, good]), null, Buffer.from('02ff', 'hex')];
    const bad = 'MALFORMED_RECORD';
    expect(await decodeWith(await decoderFor(schema), messages)).toEqual([bad, { name: 'Ada' }, bad, bad, bad]);
  });

  test('refuses a huge claimed count and endless nesting', async () => {
    const nulls = await decoderFor(avroRecord({ items: { type: 'array', items: 'null' } }));
    expect(await decodeWith(nulls, [Buffer.from('feffffff0f00', 'hex')])).toEqual(['LIMIT_EXCEEDED']);
    const chain = await decoderFor(avroRecord({ next: ['null', 'Event'] }));
    expect(await decodeWith(chain, [Buffer.alloc(100_000, 2)])).toEqual(['LIMIT_EXCEEDED']);
  });

  test('no bytes disturb the next record', async () => {
    const row = { id: 7n, count: 1, price: null, ratio: 0.5, paid: true, note: 'x', tier: 'pro' };
    const [decoder, good] = [await decoderFor(SCALARS), oracle(SCALARS).toBuffer(row)];
    const property = fc.asyncProperty(fc.nat(good.length), fc.uint8Array(), async (kept, noise) => {
      const rows = await decodeWith(decoder, [Buffer.concat([good.subarray(0, kept), noise]), good]);
      expect(rows[1]).toEqual(plain(row));
    });
    await fc.assert(property, SEEDED);
  });
});

describe('encoding', () => {
  test('writes the bytes that avsc writes', async () => {
    const [encoder, type] = [await encoderFor(SCALARS), oracle(SCALARS)];
    const property = fc.asyncProperty(fc.array(scalars, { minLength: 1 }), async (rows) => {
      expect(await encodeWith(encoder, flat(fromRows(rows)))).toEqual(rows.map((row) => type.toBuffer(row)));
    });
    await fc.assert(property, SEEDED);
  });

  test("fits a prediction to the user's own schema", async () => {
    const schema = avroRecord({ id: 'string', probability: { type: 'array', items: 'float' }, user_id: 'int' });
    const [bytes] = await encodeWith(await encoderFor(schema), predictions([{ 'user id': 5 }]));
    expect(oracle(schema).fromBuffer(bytes)).toEqual({ id: 'events:0:99', probability: [0.875, 0.125], user_id: 5 });
  });

  test('a row that the schema cannot hold fails alone', async () => {
    const schema = avroRecord({ n: 'int' });
    const written = await encodeWith(await encoderFor(schema), flat(fromRows([{ n: null }, { n: 1 }, { n: 2 ** 31 }])));
    expect(written).toEqual(['NULL_VALUE', oracle(schema).toBuffer({ n: 1 }), 'WRONG_TYPE']);
  });

  test('names a field that the output lacks', async () => {
    const encoder = await encoderFor(avroRecord({ predicton: 'double' }));
    await expect(encoder.encode(predictions([{}]))).rejects.toThrow(/"predicton" has no default.*mean "prediction"/);
  });
});

describe('the schema file', () => {
  test.for(['utf8', 'utf16le'])('may be %s with a byte-order mark', async (encoding) => {
    const path = schemaFile({});
    writeFileSync(path, `\ufeff${JSON.stringify(avroRecord({ n: 'int' }))}`, encoding);
    const decoder = await createDecoder({ format: 'avro', schemaFile: path });
    expect(await decodeWith(decoder, [Buffer.from([4])])).toEqual([{ n: 2 }]);
  });

  test('is named when it is wrong', async () => {
    await expect(decoderFor(avroRecord({ n: 'integer' }))).rejects.toThrow(
      /event.avsc is not a valid Avro schema.*integer/,
    );
    await expect(decoderFor('string')).rejects.toThrow(/must be a record/);
    await expect(createDecoder({ format: 'avro', schemaFile: 'nowhere.avsc' })).rejects.toThrow(/nowhere.avsc/);
  });
});
