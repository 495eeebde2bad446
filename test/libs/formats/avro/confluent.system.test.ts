// @module-tag needs-python
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { runPython } from '../../../support/python.ts';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { avroRecord, decodeWith, encodeWith, predictions } from '../record-support.ts';

const CREDENTIALS = 'key:secret';

async function setUp(topic) {
  const { url } = await startSchemaRegistry(CREDENTIALS);
  const confluent = async (job) => {
    const input = JSON.stringify({ url, credentials: CREDENTIALS, topic, ...job });
    const script = join(import.meta.dirname, 'confluent_avro.py');
    return (await runPython(['confluent-kafka[avro]==2.16.1'], script, { input })).trim().split('\n');
  };
  return { confluent, context: { topic, env: { SCORELINE_SCHEMA_REGISTRY: url.replace('//', `//${CREDENTIALS}@`) } } };
}

test("reads what confluent-kafka's serializer wrote", async () => {
  const { confluent, context } = await setUp('payments');
  const schema = avroRecord({
    id: 'long',
    at: { type: 'long', logicalType: 'timestamp-micros' },
    amount: { type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 },
    kind: { type: 'enum', name: 'Kind', symbols: ['card', 'cash'] },
    note: ['null', 'string', 'double'],
  });
  const records = [
    { id: '-9007199254740993', at: '2024-02-29T09:30:00.000125+00:00', amount: '-0.07', kind: 'cash', note: 'Zoë 🐧' },
    { id: '9223372036854775807', at: '1969-12-31T23:59:59+00:00', amount: '1234567.89', kind: 'card', note: 0.1 },
  ];
  const messages = (await confluent({ schema, records })).map((hex) => Buffer.from(hex, 'hex'));
  expect(await decodeWith(await createDecoder({ format: 'avro' }, context), messages)).toEqual([
    { ...records[0], id: -9007199254740993n, at: '2024-02-29T09:30:00.000125Z', amount: -0.07 },
    { ...records[1], id: 9223372036854775807n, at: '1969-12-31T23:59:59Z', amount: 1234567.89 },
  ]);
});

test("confluent-kafka's deserializer reads our predictions", async () => {
  const { confluent, context } = await setUp('scores');
  const output = predictions([{ user: 9007199254740993n, seen: new Date('2024-02-29T09:30:00.250Z'), city: null }]);
  const messages = await encodeWith(await createEncoder({ format: 'avro' }, context), output);
  expect(await confluent({ messages: messages.map((bytes) => bytes.toString('hex')) })).toEqual([
    '{"id":"events:0:99","model":"churn","version":2,"prediction":0.0,"predictedLabel":"stays","probability":[0.875,0.125],' +
      '"values":{"user":9007199254740993,"seen":"2024-02-29 09:30:00.250000+00:00","city":null}}',
  ]);
});
