import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { silentLogger } from '../../../../libs/core/index.ts';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { fromRows, RawJson } from '../../../../libs/frame/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { avroRecord, decodeWith, encodeWith, flat, oracle, predictions, schemaFile } from '../record-support.ts';

/** Each row as avsc reads it back, or the code that it failed with. */
async function written(schema, rows) {
  const encoder = await createEncoder({ format: 'avro', schemaFile: schemaFile(schema) });
  const messages = await encodeWith(encoder, flat(fromRows(rows)));
  return messages.map((bytes) => (typeof bytes === 'string' ? bytes : oracle(schema).fromBuffer(bytes)));
}

describe('values', () => {
  const decimal = (precision, scale) => ({ type: 'bytes', logicalType: 'decimal', precision, scale });

  test('a decimal keeps every digit, or its row fails', async () => {
    const amounts = [-123.45, 1.28, 0, 1.005, 1000];
    const bytes = (hex) => ({ n: Buffer.from(hex, 'hex') });
    expect(
      await written(
        avroRecord({ n: decimal(5, 2) }),
        amounts.map((n) => ({ n })),
      ),
    ).toEqual([...['cfc7', '0080', '00'].map(bytes), 'WRONG_TYPE', 'WRONG_TYPE']);
  });

  test('a decimal of any size reads back the same', async () => {
    const schema = avroRecord({ a: decimal(30, 4), b: { ...decimal(30, 4), type: 'fixed', name: 'Money', size: 16 } });
    const options = { format: 'avro', schemaFile: schemaFile(schema) };
    const [encoder, decoder] = [await createEncoder(options), await createDecoder(options)];
    const property = fc.asyncProperty(fc.bigInt(-(10n ** 25n), 10n ** 25n), async (whole) => {
      const text = `${whole}.0001`;
      const [{ a, b }] = await decodeWith(decoder, await encodeWith(encoder, flat(fromRows([{ a: text, b: text }]))));
      expect([String(a), String(b)]).toEqual([text, text]);
    });
    await fc.assert(property, SEEDED);
  });

  test('nested values go into records, lists and maps', async () => {
    const user = avroRecord({ user_id: 'long', tags: { type: 'array', items: 'string' } }, 'User');
    user.fields.push({ name: 'tier', type: 'string', default: 'free' });
    const schema = avroRecord({ user: ['null', user], extra: { type: 'map', values: 'double' } });
    expect(
      await written(schema, [
        { user: new RawJson('{"userId":9007199254740993,"tags":["a"]}'), extra: { x: 0.5 } },
        { user: null, extra: {} },
        { user: { tags: [] }, extra: {} },
        { user: null, extra: { x: 'high' } },
      ]),
    ).toEqual([
      { user: { user_id: 9007199254740993n, tags: ['a'], tier: 'free' }, extra: { x: 0.5 } },
      { user: null, extra: {} },
      'WRONG_TYPE',
      'WRONG_TYPE',
    ]);
  });

  test('a nested value with no branch of its own is written as JSON text', async () => {
    const schema = avroRecord({ tags: ['string', { type: 'array', items: 'double' }] });
    expect(await written(schema, [{ tags: [1] }, { tags: ['a'] }, { tags: { n: 1 } }])).toEqual([
      { tags: [1] },
      { tags: '["a"]' },
      { tags: '{"n":1}' },
    ]);
  });

  test('columns named by paths make a record', async () => {
    const schema = avroRecord({ order: avroRecord({ id: 'int', price: 'double' }, 'Order') });
    expect(await written(schema, [{ 'order.id': 1, 'order.price': 2.5 }])).toEqual([{ order: { id: 1, price: 2.5 } }]);
  });

  test('a default that is made of itself is refused', async () => {
    const schema = { ...avroRecord({}), fields: [{ name: 'next', type: 'Event', default: {} }] };
    await expect(written(schema, [{ n: 1 }])).rejects.toThrow('"next" has a default that is not of its type');
  });
});

describe("in the team's schema", () => {
  async function sinkOf(schema, options = {}) {
    const registry = await startSchemaRegistry();
    registry.register('scores-value', schema);
    const warnings: string[] = [];
    const logger = { ...silentLogger, warn: (_, message) => warnings.push(message) };
    const context = { env: { SCORELINE_SCHEMA_REGISTRY: registry.url }, topic: 'scores', logger };
    return { encoder: await createEncoder({ format: 'avro', autoRegister: false, ...options }, context), warnings };
  }

  test('near names match, and a kept column with no field gets one warning', async () => {
    const schema = avroRecord({ predicted_label: 'string', userId: 'int' });
    const { encoder, warnings } = await sinkOf(schema);
    const output = predictions([{ user_id: 5, city: 'Oslo' }]);
    await encodeWith(encoder, output);
    const [bytes] = await encodeWith(encoder, output);
    expect(oracle(schema).fromBuffer(bytes.subarray(5))).toEqual({ predicted_label: 'stays', userId: 5 });
    expect(warnings).toEqual([expect.stringContaining('The latest schema of scores-value has no field for "city"')]);
  });

  test.for([
    [[{ name: 'probability', type: 'double' }], '"probability" as double, which cannot hold the vector'],
    [[{ name: 'score', type: ['null', 'double'], default: null }], 'no field for any of "prediction", '],
    [[{ name: 'score', type: 'double' }], '"score" has no default, and is not in the output'],
  ] as const)('results that cannot fit %j stop the stream', async ([fields, message]) => {
    const { encoder } = await sinkOf({ ...avroRecord({}), fields });
    await expect(encoder.encode(predictions([{}]))).rejects.toMatchObject({
      code: 'BAD_SPEC',
      message: expect.stringContaining(message),
    });
  });

  test('an odd record in a later batch fails alone', async () => {
    const { encoder } = await sinkOf(avroRecord({ tags: { type: 'array', items: 'string' } }));
    await encodeWith(encoder, flat(fromRows([{ tags: ['a'] }])));
    expect(await encodeWith(encoder, flat(fromRows([{ tags: 3 }])))).toEqual(['WRONG_TYPE']);
  });

  test('recordName picks the branch of a union', async () => {
    const schema = [avroRecord({ id: 'string' }, 'a.Seen'), avroRecord({ prediction: 'float' }, 'a.Scored')];
    await expect(sinkOf(schema)).rejects.toThrow('recordName to one of a.Seen, a.Scored');
    const [bytes] = await encodeWith((await sinkOf(schema, { recordName: 'a.Scored' })).encoder, predictions([{}]));
    expect(oracle(schema).fromBuffer(bytes.subarray(5))).toEqual({ 'a.Scored': { prediction: 0 } });
  });
});
