// @module-tag needs-kafka
import avsc from 'avsc';
import { Partitioners } from 'kafkajs';
import { expect, onTestFinished, type TestContext, test } from 'vitest';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { testBrokers, uniqueName } from '../../../support/servers.ts';
import { eventually, range } from '../../../support/streams.ts';
import { Witness } from '../../../support/witness.ts';
import { CUSTOMERS, openTable, tableContract } from '../table-contract.ts';

async function compacted(context: TestContext, partitions = 3) {
  const [brokers, topic] = [testBrokers(context), uniqueName('table')];
  const kafka = new Witness(brokers);
  await kafka.createTopic(topic, partitions, { 'cleanup.policy': 'compact' });
  const write = (rows) =>
    kafka.write(
      topic,
      Object.entries(rows).map(([key, row]) => `${key}|${row ? JSON.stringify(row) : ''}`),
      ...['-K', '|', '-Z'],
    );
  return { spec: { type: 'kafka', topic }, context: { brokers }, write, kafka, topic };
}

async function producerOn(kafka: Witness, options = {}) {
  const producer = kafka.client().producer({ createPartitioner: Partitioners.DefaultPartitioner, ...options });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  return producer;
}

tableContract(compacted);

test('has read a long topic to its end when it opens', async (context) => {
  const { spec, kafka, topic, ...rest } = await compacted(context);
  const lines = range(60_000).map((index) => `${index % 20_000}|{"age":${index},"segment":"${'x'.repeat(200)}"}`);
  await kafka.write(topic, lines, '-K', '|');
  const { table } = await openTable(spec, rest.context);
  const keys = range(20_000);
  expect(table.find(keys.map(String)).map(([age]) => age)).toEqual(keys.map((key) => 40_000 + key));
});

test('never shows a row of a transaction that is open or aborted', async (context) => {
  const { spec, kafka, topic, ...rest } = await compacted(context, 1);
  const producer = await producerOn(kafka, { transactionalId: topic, maxInFlightRequests: 1 });
  const begin = async (key, age) => {
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: [{ key, value: JSON.stringify({ age }) }] });
    return transaction;
  };
  await (await begin('a', 1)).commit();
  const open = await begin('a', 2);
  const { find } = await openTable(spec, rest.context);
  expect(await find('a')).toEqual([[1, null]]);
  await open.abort();
  await (await begin('b', 3)).commit();
  await eventually(() => find('b')).toEqual([[3, null]]);
  expect(await find('a')).toEqual([[1, null]]);
});

test('reads keys as integers or JSON, and points out those that it cannot read', async (context) => {
  const { spec, kafka, topic, ...rest } = await compacted(context, 1);
  const keys = [Buffer.from('0020000000000001', 'hex'), '"abc"', '{"id":7,"bank":"x"}'];
  const messages = keys.map((key, age) => ({ key, value: JSON.stringify({ age }) }));
  await (await producerOn(kafka)).send({ topic, messages });
  const open = (keyFormat, shape?) => openTable({ ...spec, keyFormat }, rest.context, shape);

  expect(await (await open('integer')).find('9007199254740993')).toEqual([[0, null]]);
  expect((await (await open('json')).find('abc', '7')).map(([age]) => age)).toEqual([1, 2]);
  const compound = { ...CUSTOMERS, key: [{ name: 'bank', type: 'string' }, ...CUSTOMERS.key] };
  expect(await (await open('json', compound)).find('["x","7"]')).toEqual([[2, null]]);
  await expect(open('text', compound)).rejects.toThrow('Set keyFormat to json, avro or protobuf');
  expect((await open('text')).table.health().problems).toEqual([
    expect.stringMatching(/leaves out 1 record .* Check keyFormat/),
  ]);
});

test('reads Avro keys and values, and is away while the Schema Registry is', async (context) => {
  const { spec, kafka, topic, ...rest } = await compacted(context, 1);
  const registry = await startSchemaRegistry();
  const encode = (name, type, value) => {
    const schema = { type: 'record', name, fields: [{ name, type }] };
    const header = Buffer.from([0, 0, 0, 0, registry.register(name, schema)]);
    return Buffer.concat([header, avsc.Type.forSchema(schema).toBuffer({ [name]: value })]);
  };
  const producer = await producerOn(kafka);
  await producer.send({ topic, messages: [{ key: encode('id', 'long', 7), value: encode('age', 'int', 30) }] });
  const settings = { ...rest.context, env: { SCORELINE_SCHEMA_REGISTRY: registry.url } };
  const { find } = await openTable({ ...spec, format: 'avro', keyFormat: 'avro', maxStaleness: '1s' }, settings);
  const outcome = () => find('7').catch(({ code }) => code);
  await eventually(outcome).toEqual([[30, null]]);

  registry.outage = 503;
  await producer.send({ topic, messages: [{ key: encode('id', 'long', 7), value: encode('age', 'long', 31) }] });
  await eventually(outcome).toBe('TABLE_UNAVAILABLE');
  registry.outage = undefined;
  await eventually(outcome).toEqual([[31, null]]);
});

test("removes a key at the delete in Debezium's JSON, with no tombstone", async (context) => {
  const { spec, write, ...rest } = await compacted(context);
  const event = (op, before, after) => ({ before, after, source: {}, op });
  await write({ a: event('c', null, { age: 1 }), b: event('c', null, { age: 2 }) });
  await write({ a: event('d', { age: 1 }, null) });
  expect(await (await openTable(spec, rest.context)).find('a', 'b')).toEqual([undefined, [2, null]]);
});

test('a record that is malformed, or has none of the columns, spoils its row', async (context) => {
  const { spec, kafka, topic, ...rest } = await compacted(context);
  await kafka.write(topic, ['a|{"age":1}', 'a|{"age":', 'b|{"after":{"age":1}}'], '-K', '|');
  const { find } = await openTable(spec, rest.context);
  expect(await find('a', 'b')).toMatchObject([{ code: 'MALFORMED_RECORD' }, { code: 'NO_INPUTS' }]);
});

test('refuses a topic that does not exist, and warns of one that is not compacted', async (context) => {
  const [brokers, topic] = [testBrokers(context), uniqueName('table')];
  const kafka = new Witness(brokers);
  await expect(openTable({ type: 'kafka', topic }, { brokers })).rejects.toThrow(`${topic}, which does not exist`);
  expect(await kafka.leaders(topic)).toEqual([]);
  await kafka.createTopic(topic, 1);
  expect((await openTable({ type: 'kafka', topic }, { brokers })).log[0]).toContain('is not compacted');
});

test('reads a topic afresh when it has been made again', async (context) => {
  const { spec, kafka, topic, write, ...rest } = await compacted(context, 1);
  await write({ a: { age: 1 } });
  const { find } = await openTable({ ...spec, maxStaleness: '1m' }, rest.context);
  await kafka.deleteTopics(topic);
  await kafka.createTopic(topic, 1, { 'cleanup.policy': 'compact' });
  await write({ b: { age: 2 }, c: { age: 3 } });
  await eventually(() => find('a', 'b', 'c')).toEqual([undefined, [2, null], [3, null]]);
});
