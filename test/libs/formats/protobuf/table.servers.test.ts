// @module-tag needs-kafka
import { Partitioners } from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { testBrokers, uniqueName } from '../../../support/servers.ts';
import { Witness } from '../../../support/witness.ts';
import { openTable } from '../../connectors/table-contract.ts';
import { peer, proto3 } from './support.ts';

const KEY = proto3('message Key { int64 id = 1; }');
const CHANGE = proto3(`message Envelope { Value before = 1; Value after = 2; string op = 3;
  message Value { int32 age = 1; optional string segment = 2; } }`);

test("a live table follows Debezium's changes, with keys and values in Protobuf", async (context) => {
  const [brokers, topic] = [testBrokers(context), uniqueName('table')];
  const [kafka, registry] = [new Witness(brokers), await startSchemaRegistry()];
  await kafka.createTopic(topic, 1, { 'cleanup.policy': 'compact' });
  const [key, change] = [
    [KEY, 'Key'],
    [CHANGE, 'Envelope'],
  ].map(([schema, message]) => {
    const id = registry.register(message, {}, { schema, schemaType: 'PROTOBUF' });
    return (value: object) => Buffer.concat([Buffer.of(0, 0, 0, 0, id, 0), peer(schema, message).write(value)]);
  });
  const producer = kafka.client().producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  const messages = [
    { key: key({ id: 0 }), value: change({ op: 'c', after: { segment: 'new' } }) },
    { key: key({ id: 7 }), value: change({ op: 'c', after: { age: 30 } }) },
    { key: key({ id: 8 }), value: change({ op: 'c', after: { age: 40 } }) },
    { key: key({ id: 8 }), value: change({ op: 'd', before: { age: 40 } }) },
  ];
  await producer.send({ topic, messages });
  const spec = { type: 'kafka', topic, format: 'protobuf', keyFormat: 'protobuf' };
  const { find } = await openTable(spec, { brokers, env: { SCORELINE_SCHEMA_REGISTRY: registry.url } });
  expect(await find('0', '7', '8')).toEqual([[0, 'new'], [30, null], undefined]);
});
