import { expect, test } from 'vitest';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { avroRecord, decodeWith, encodeWith, oracle, predictions } from '../record-support.ts';

const context = (url) => ({ env: { SCORELINE_SCHEMA_REGISTRY: url }, topic: 'scores' });
const decoderAt = (url) => createDecoder({ format: 'avro' }, context(url));
const encoderAt = (url) => createEncoder({ format: 'avro' }, context(url));

const AGE = avroRecord({ age: 'int' });
const framed = (id, schema, value) => Buffer.concat([Buffer.from([0, 0, 0, 0, id]), oracle(schema).toBuffer(value)]);
const unframed = (registry, bytes) => oracle(registry.schema(bytes.readInt32BE(1))).fromBuffer(bytes.subarray(5));

test('reads records of evolving writers in one batch, and asks for each schema once', async () => {
  const registry = await startSchemaRegistry();
  const reordered = avroRecord({ city: ['null', 'string'], age: 'double' });
  const renamed = { ...AGE, fields: [{ name: 'years', aliases: ['age'], type: 'long' }] };
  const [a, b, c] = [AGE, reordered, renamed].map((schema) => registry.register('events-value', schema));
  const messages = [
    framed(a, AGE, { age: 1 }),
    framed(b, reordered, { city: 'Oslo', age: 2.5 }),
    framed(c, renamed, { years: 3n }),
  ];
  const decoder = await decoderAt(registry.url);
  const fields = [{ name: 'age', type: 'double' }, { name: 'city' }];
  await decodeWith(decoder, messages, fields);
  expect(await decodeWith(decoder, messages, fields)).toEqual([
    { age: 1, city: null },
    { age: 2.5, city: 'Oslo' },
    { age: 3, city: null },
  ]);
  expect(registry.requests.sort()).toEqual([1, 2, 3].map((id) => `GET /schemas/ids/${id}?subject=scores-value`));
});

test('follows references to other subjects', async () => {
  const registry = await startSchemaRegistry();
  registry.register('person', AGE);
  const references = [{ name: 'Event', subject: 'person', version: 1 }];
  const id = registry.register('visits-value', avroRecord({ who: 'Event' }, 'Visit'), { references });
  expect(await decodeWith(await decoderAt(registry.url), [framed(id, AGE, { age: 9 })])).toEqual([{ who: { age: 9 } }]);
});

test('an unknown id, another kind of schema and an unframed record fail alone', async () => {
  const registry = await startSchemaRegistry();
  const id = registry.register('events-value', AGE);
  const json = registry.register('other-value', { type: 'object' }, { schemaType: 'JSON' });
  const messages = [
    framed(77, AGE, { age: 1 }),
    framed(json, AGE, { age: 1 }),
    '{"age":1}',
    framed(id, AGE, { age: 4 }),
  ];
  expect(await decodeWith(await decoderAt(registry.url), messages)).toEqual([
    'UNKNOWN_SCHEMA',
    'UNKNOWN_SCHEMA',
    'MALFORMED_RECORD',
    { age: 4 },
  ]);
});

test('an outage is retriable, and is never held against a record', async () => {
  const registry = await startSchemaRegistry();
  const messages = [framed(registry.register('events-value', AGE), AGE, { age: 4 })];
  const decoder = await decoderAt(registry.url);
  for (const status of [500, 503, 429]) {
    registry.outage = status;
    await expect(decodeWith(decoder, messages)).rejects.toMatchObject({ retriable: true });
  }
  registry.outage = undefined;
  expect(await decodeWith(decoder, messages)).toEqual([{ age: 4 }]);
  registry.stop();
  expect(await decodeWith(decoder, messages)).toEqual([{ age: 4 }]);
  await expect(decodeWith(await decoderAt(registry.url), messages)).rejects.toMatchObject({ retriable: true });
});

test("a wrong path's 404 stops the stream, and makes no dead letters", async () => {
  const registry = await startSchemaRegistry();
  const decoding = decodeWith(await decoderAt(`${registry.url}/wrong`), [framed(1, AGE, { age: 4 })]);
  await expect(decoding).rejects.toMatchObject({ code: 'SERVER_REFUSED' });
});

test('sends basic auth, and keeps the password out of messages', async () => {
  const registry = await startSchemaRegistry('key:s3cr/et');
  const messages = [framed(registry.register('events-value', AGE), AGE, { age: 4 })];
  const as = (password) => decoderAt(registry.url.replace('//', `//key:${password}@`));
  expect(await decodeWith(await as('s3cr%2Fet'), messages)).toEqual([{ age: 4 }]);
  const refusal = await decodeWith(await as('hunter2'), messages).catch((error) => error);
  expect(refusal.message).toMatch(/401/);
  expect(refusal.message).not.toMatch(/hunter2/);
});

test('derives and registers the schema of predictions', async () => {
  const registry = await startSchemaRegistry();
  const [bytes] = await encodeWith(await encoderAt(registry.url), predictions([{ 'user id': 2n ** 62n + 1n }]));
  expect(registry.versions('scores-value')).toHaveLength(1);
  expect(unframed(registry, bytes)).toEqual({
    id: 'events:0:99',
    model: 'churn',
    version: 2,
    prediction: 0,
    predictedLabel: 'stays',
    probability: [0.875, 0.125],
    values: { user_id: 2n ** 62n + 1n },
  });
});

test('widens the schema only when it must, so that the newest reads every older record', async () => {
  const registry = await startSchemaRegistry();
  const [one, other] = [await encoderAt(registry.url), await encoderAt(registry.url)];
  const [first] = await encodeWith(one, predictions([{ city: 'Oslo' }]));
  await encodeWith(other, predictions([{ city: null }]));
  expect(registry.versions('scores-value')).toHaveLength(1);
  await encodeWith(other, predictions([{ fare: 7.25 }]));
  const [last] = await encodeWith(one, predictions([{ city: 'Rome', paid: true }]));
  expect(unframed(registry, last).values).toEqual({ city: 'Rome', fare: null, paid: true });
  const newest = oracle(registry.schema(last.readInt32BE(1)));
  const resolver = newest.createResolver(oracle(registry.schema(first.readInt32BE(1))));
  expect(newest.fromBuffer(first.subarray(5), resolver).values).toEqual({ city: 'Oslo', fare: null, paid: null });
});

test('says what is missing when there is no registry', async () => {
  await expect(decoderAt(undefined)).rejects.toThrow(/schemaFile.*SCORELINE_SCHEMA_REGISTRY/);
});

test('a registered schema that cannot be read stops the stream, and makes no dead letters', async () => {
  const registry = await startSchemaRegistry();
  const id = registry.register('events-value', avroRecord({ age: 'integer' }));
  await expect(decodeWith(await decoderAt(registry.url), [framed(id, AGE, { age: 4 })])).rejects.toMatchObject({
    retriable: false,
    message: 'Schema 1 of the Schema Registry is not a valid Avro schema: the type "integer" is not defined',
  });
});

test("asks for an id, and for its references, in the source's context", async () => {
  const registry = await startSchemaRegistry();
  registry.register('person', avroRecord({ other: 'int' }));
  registry.register(':.prod:person', AGE);
  const references = [{ name: 'Event', subject: 'person', version: 1 }];
  const id = registry.register(':.prod:visits', avroRecord({ who: 'Event' }, 'Visit'), { references });
  const decoder = await createDecoder({ format: 'avro', subject: ':.prod:' }, context(registry.url));
  expect(await decodeWith(decoder, [framed(id, AGE, { age: 9 })])).toEqual([{ who: { age: 9 } }]);
  expect(registry.requests[0]).toBe('GET /schemas/ids/3?subject=%3A.prod%3A');
});
