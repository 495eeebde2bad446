import { Kafka, logLevel, Partitioners } from 'kafkajs';

// Copies a topic with stock kafkajs and no model, in transactions: what the client alone costs.

/** Stock kafkajs's cost per record grows with the size of a send. */
const RECORDS_PER_SEND = 500;

const [brokers, input, output] = process.argv.slice(2);
const client = (): Kafka => new Kafka({ brokers: brokers.split(','), logLevel: logLevel.NOTHING });

const consumer = client().consumer({ groupId: output, maxWaitTimeInMs: 100 });
const producer = client().producer({
  transactionalId: output,
  createPartitioner: Partitioners.DefaultPartitioner,
  retry: { initialRetryTime: 5, retries: 20 },
});
await Promise.all([consumer.connect(), producer.connect()]);
await consumer.subscribe({ topic: input, fromBeginning: true });
await consumer.run({
  autoCommit: false,
  async eachBatch({ batch }) {
    const { partition } = batch;
    const transaction = await producer.transaction();
    for (let start = 0; start < batch.messages.length; start += RECORDS_PER_SEND) {
      const chunk = batch.messages.slice(start, start + RECORDS_PER_SEND);
      await transaction.send({ topic: output, messages: chunk.map(({ key, value }) => ({ key, value, partition })) });
    }
    const partitions = [{ partition, offset: String(Number(batch.lastOffset()) + 1) }];
    await transaction.sendOffsets({ consumerGroupId: output, topics: [{ topic: input, partitions }] });
    await transaction.commit();
  },
});
