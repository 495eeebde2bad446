// @module-tag needs-kafka
import { expect, test } from 'vitest';
import { kafkaDeadLetters } from '../../../../libs/connectors/kafka/dead-letters.ts';
import { kafkaSink } from '../../../../libs/connectors/kafka/sink.ts';
import { kafkaSource } from '../../../../libs/connectors/kafka/source.ts';
import { silentLogger } from '../../../../libs/core/index.ts';
import { SLOWLY } from '../../../support/kafka-streams.ts';
import { testBrokers, uniqueName } from '../../../support/servers.ts';
import { Witness } from '../../../support/witness.ts';
import { deadLetterContract, sinkContract, sourceContract } from '../contract.ts';

async function newTopic(context, partitions = 1) {
  const [brokers, topic] = [testBrokers(context), uniqueName('contract')];
  const kafka = new Witness(brokers);
  await kafka.createTopic(topic, partitions);
  return { spec: { type: 'kafka', topic }, brokers, topic, kafka };
}

function readingBack(toRecord) {
  return async (_folder, context) => {
    const { kafka, topic, ...fixture } = await newTopic(context);
    return { ...fixture, read: async () => (await kafka.read(topic)).map(toRecord) };
  };
}

sourceContract(kafkaSource, async (_folder, context) => {
  const { kafka, topic, ...fixture } = await newTopic(context);
  return { ...fixture, write: (lines) => kafka.write(topic, lines) };
});

sinkContract(
  kafkaSink,
  readingBack(({ value }) => JSON.parse(value)),
);

deadLetterContract(
  kafkaDeadLetters,
  readingBack(({ value, headers }) => ({
    id: headers['scoreline-id'],
    code: headers['scoreline-error-code'],
    record: value,
  })),
);

test('a rebalance is reported as revoked and then assigned, and voids the batch that was read before it', async (context) => {
  const { spec, brokers, topic, kafka } = await newTopic(context, 2);
  await kafka.write(topic, ['{}']);
  const [name, events] = [uniqueName('group'), []];
  const member = () => {
    const created = kafkaSource.create(kafkaSource.schema.parse(spec), {
      name,
      brokers,
      baseDir: '.',
      logger: silentLogger,
    });
    context.onTestFinished(() => created.close());
    return created;
  };
  const source = member();
  const listener = {
    onAssigned: (offsets) => events.push(['assigned', offsets.size]),
    onRevoked: (origins) => events.push(['revoked', origins.toSorted()]),
  };
  await source.open({ once: false, listener });
  const batch = await source.next({ maxRecords: 1, signal: context.signal });

  await member().open({ once: false });
  await expect.poll(() => events.at(-1), SLOWLY).toEqual(['assigned', 1]);
  expect(events.slice(0, 2)).toEqual([
    ['assigned', 2],
    ['revoked', [`${topic}:0`, `${topic}:1`]],
  ]);
  expect(source.beginCommit(batch)).toBeUndefined();
});
