// @module-tag needs-kafka
import { spawn } from 'node:child_process';
import { once as onceEvent } from 'node:events';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { javaArgs, type KafkaCluster, kafkaTool, startKafka } from '../../../../deploy/local/index.ts';
import { kafkaStream, numbered, SLOWLY } from '../../../support/kafka-streams.ts';

let broker: KafkaCluster;
beforeEach(async () => {
  broker ??= await startKafka({ properties: { 'log.cleaner.backoff.ms': 200 } });
});
afterAll(() => broker?.stop());

const streamOn = (context) => kafkaStream(context, { SCORELINE_BROKERS: broker.brokers });
const valuesOf = (records) => records.map(({ value }) => value);

test.for(['gzip', 'snappy', 'lz4', 'zstd'])(
  '%s is read from the Java client, and written for it',
  async (codec, context) => {
    const { input, output, once } = streamOn(context);
    const records = numbered(30_000);
    const server = ['--bootstrap-server', broker.brokers];
    const producer = spawn('java', [
      ...(await javaArgs('org.apache.kafka.tools.ConsoleProducer')),
      ...[...server, '--topic', input, '--compression-codec', codec, '--max-partition-memory-bytes', '200000'],
    ]);
    producer.stdin.end(`${records.join('\n')}\n`);
    await onceEvent(producer, 'exit');

    await once({ sink: { compression: codec } });
    const read = await kafkaTool('org.apache.kafka.tools.consumer.ConsoleConsumer', [
      ...[...server, '--topic', output, '--from-beginning', '--isolation-level', 'read_committed'],
      ...['--max-messages', String(records.length), '--timeout-ms', '60000'],
    ]);
    expect(read.match(/^\{.*/gm)).toEqual(records);
  },
);

test("a compacted input is read across its gaps, and Kafka's own tool shows a lag of 0", async (context) => {
  const { kafka, name, input, output, once } = streamOn(context);
  await kafka.createTopic(input, 1, { 'cleanup.policy': 'compact', 'segment.ms': 100, 'min.cleanable.dirty.ratio': 0 });
  const write = (records) =>
    kafka.write(
      input,
      records.map((value, at) => `${at % 10}\t${value}`),
      ...['-K', '\t', '-X', `transactional.id=${name}`],
    );
  for (const from of [0, 1000, 2000]) await write(numbered(1000, from));
  // The cleaner leaves the newest segment alone, so more must follow.
  const countAfterMore = () => write(numbered(1)).then(async () => (await kafka.read(input)).length);
  await expect.poll(countAfterMore, SLOWLY).toBeLessThan(100);
  const keep = [
    { name: 'min.compaction.lag.ms', value: '86400000' },
    { name: 'cleanup.policy', value: 'compact' },
  ];
  await kafka.admin((admin) => admin.alterConfigs({ resources: [{ type: 2, name: input, configEntries: keep }] }));

  await once();
  expect(valuesOf(await kafka.read(output))).toEqual(expect.arrayContaining(valuesOf(await kafka.read(input))));
  const described = await kafkaTool('org.apache.kafka.tools.consumer.group.ConsumerGroupCommand', [
    ...['--bootstrap-server', broker.brokers, '--describe', '--group', name],
  ]);
  expect(described).toMatch(new RegExp(`${input} +0 +(\\d+) +\\1 +0 `));
});
