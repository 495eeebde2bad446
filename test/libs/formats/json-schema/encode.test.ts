import { expect, test } from 'vitest';
import { createEncoder } from '../../../../libs/formats/index.ts';
import { fromRows } from '../../../../libs/frame/index.ts';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { encodeWith, flat, predictions } from '../record-support.ts';

async function sinkOf(schema: object) {
  const registry = await startSchemaRegistry();
  registry.register('day', { type: 'string', pattern: '^\\d{4}\\-\\d\\d$' }, { schemaType: 'JSON' });
  const references = [{ name: 'month.json', subject: 'day', version: 1 }];
  registry.register('scores-value', schema, { schemaType: 'JSON', references });
  const context = { env: { SCORELINE_SCHEMA_REGISTRY: registry.url }, topic: 'scores' };
  return createEncoder({ format: 'json', schemaVersion: 'latest' }, context);
}

test.for([{}, { $id: 'https://example.com/schemas/score.json' }])(
  'frames the records that fit a schema with %j, and says why each other fails',
  async (extra) => {
    const encoder = await sinkOf({ ...extra, properties: { month: { $ref: 'month.json' }, score: { maximum: 1 } } });
    const output = flat(
      fromRows([
        { month: '2024-02', score: 1 },
        { month: 'May', score: 1 },
        { month: '2024-02', score: 2 },
      ]),
    );
    expect(String((await encodeWith(encoder, output))[0])).toBe('\0\0\0\0\x02{"month":"2024-02","score":1}');
    expect([...(await encoder.encode(output)).failures]).toEqual([
      [1, { code: 'WRONG_TYPE', message: expect.stringMatching(/scores-value does not allow .* "month": .*pattern/) }],
      [2, { code: 'WRONG_TYPE', message: expect.stringMatching(/at "score": 2 is greater than 1/) }],
    ]);
  },
);

test.for([
  [{ required: ['score'] }, 'required property "score"'],
  [{ properties: { id: {} }, additionalProperties: false }, 'Property "model" is not in the schema'],
  [{ properties: { probability: { type: 'number' } } }, 'at "probability": Instance type "array" is invalid'],
  [{ $ref: 'nowhere.json' }, 'is not a valid JSON Schema: Unresolved $ref "nowhere.json"'],
] as const)('results that cannot fit %j stop the stream', async ([schema, message]) => {
  await expect((await sinkOf(schema)).encode(predictions([{}]))).rejects.toThrow(message);
});

test('an odd record in a later batch fails alone', async () => {
  const encoder = await sinkOf({ required: ['n'] });
  await encodeWith(encoder, flat(fromRows([{ n: 1 }])));
  expect(await encodeWith(encoder, flat(fromRows([{ m: 1 }])))).toEqual(['WRONG_TYPE']);
});
