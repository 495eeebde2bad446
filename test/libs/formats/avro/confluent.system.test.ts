// @module-tag needs-python
// @module-tag needs-schema-registry
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { type Apicurio, startApicurio } from '../../../support/registry/apicurio.ts';
import { confluentRead, confluentWrite } from '../../../support/registry/confluent.ts';
import { avroRecord, decodeWith, encodeWith, predictions } from '../record-support.ts';

let registry: Apicurio;
beforeAll(async () => {
  registry = await startApicurio();
});
afterAll(() => registry?.stop());

const setUp = (topic: string) => ({
  peer: { url: registry.url, topic, format: 'avro' } as const,
  context: { topic, env: registry.env },
});

test("reads what confluent-kafka's serializer wrote", async () => {
  const { peer, context } = setUp('payments');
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
  const tagged = records.map((own) => ({
    ...own,
    id: { $long: own.id },
    at: { $time: own.at },
    amount: { $decimal: own.amount },
  }));
  const messages = (await confluentWrite({ ...peer, schema, records: tagged })).map(({ value }) => value);
  expect(await decodeWith(await createDecoder({ format: 'avro' }, context), messages)).toEqual([
    { ...records[0], id: -9007199254740993n, at: '2024-02-29T09:30:00.000125Z', amount: -0.07 },
    { ...records[1], id: 9223372036854775807n, at: '1969-12-31T23:59:59Z', amount: 1234567.89 },
  ]);
});

test("confluent-kafka's deserializer reads our predictions", async () => {
  const { peer, context } = setUp('scores');
  const output = predictions([{ user: 9007199254740993n, seen: new Date('2024-02-29T09:30:00.250Z'), city: null }]);
  const messages = await encodeWith(await createEncoder({ format: 'avro' }, context), output);
  expect(await confluentRead({ ...peer, messages })).toEqual([
    '{"id":"events:0:99","model":"churn","version":2,"prediction":0.0,"predictedLabel":"stays","probability":[0.875,0.125],' +
      '"values":{"user":9007199254740993,"seen":"2024-02-29 09:30:00.250000+00:00","city":null}}',
  ]);
});
