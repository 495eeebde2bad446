// @module-tag needs-kafka
// @module-tag needs-redis
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kafkaStream, numbered, numbersIn, SLOWLY } from '../../../support/kafka-streams.ts';

test('offsets lost to retention stop the stream, unless failOnDataLoss is false', async (context) => {
  const { kafka, input, output, once, tryOnce } = kafkaStream(context);
  await kafka.write(input, numbered(2));
  await once();
  await kafka.write(input, numbered(4, 2));
  await kafka.admin(async (admin) => {
    await admin.fetchTopicOffsets(input);
    await admin.deleteTopicRecords({ topic: input, partitions: [{ partition: 0, offset: '5' }] });
  });

  const { status, stderr } = await tryOnce();
  expect(stderr).toMatch(/3 offsets of .* were removed.*failOnDataLoss: false.*DATA_LOSS/);
  expect(status).toBe(1);
  await once({ source: { failOnDataLoss: false } });
  expect(numbersIn(await kafka.read(output))).toEqual([0, 1, 5]);
});

test('startingOffsets: latest is settled once, so a restart skips nothing', async (context) => {
  const { kafka, input, output, once } = kafkaStream(context);
  const spec = { source: { startingOffsets: 'latest' } };
  await kafka.write(input, numbered(2));
  await once(spec);
  await kafka.write(input, numbered(2, 2));
  await once(spec);
  expect(numbersIn(await kafka.read(output))).toEqual([2, 3]);
});

test('aborted records are skipped, which stock kafkajs fails to do, and offsets pass the markers', async (context) => {
  const { kafka, name, input, output, once } = kafkaStream(context);
  await kafka.createTopic(input, 1);
  const producers = ['outer', 'inner'].map((id) => kafka.client().producer({ transactionalId: `${name}-${id}` }));
  context.onTestFinished(async () => void (await Promise.all(producers.map((producer) => producer.disconnect()))));
  const begin = async (producer, from) => {
    await producer.connect();
    const transaction = await producer.transaction();
    await transaction.send({ topic: input, messages: numbered(2, from).map((value) => ({ value })) });
    return transaction;
  };
  const [outer, inner] = [await begin(producers[0], 0), await begin(producers[1], 2)];
  await inner.abort();
  await outer.abort();
  await (await begin(producers[0], 4)).commit();
  await expect.poll(async () => (await kafka.read(input)).length, SLOWLY).toBe(2);

  await once();
  expect(numbersIn(await kafka.read(output))).toEqual([4, 5]);
  const [{ partitions }] = await kafka.admin((admin) => admin.fetchOffsets({ groupId: name, topics: [input] }));
  expect(partitions[0].offset, 'six records and three markers').toBe('9');

  const stock = kafka.client().consumer({ groupId: `${name}-stock`, maxWaitTimeInMs: 50 });
  context.onTestFinished(() => stock.disconnect());
  const seen = [];
  await stock.subscribe({ topic: input, fromBeginning: true });
  await stock.run({ eachMessage: async ({ message }) => void seen.push(message) });
  await expect.poll(() => numbersIn(seen), SLOWLY).toEqual([0, 1, 4, 5]);
});

test.for([
  ['on two workers', {}, ['--workers', '2']],
  ['at least once', { guarantee: 'at-least-once' }, []],
  ['in batches of 700', { trigger: { maxRecords: 700 } }, []],
] as const)('a backlog is drained %s', async ([, spec, flags], context) => {
  const { kafka, input, output, once } = kafkaStream(context);
  await kafka.createTopic(input, 4);
  const lines = numbered(20_000).map((value, key) => `${key}\t${value}`);
  await kafka.write(input, lines, '-K', '\t');
  expect(await once(spec, ...flags)).toMatchObject({ in: 20_000, out: 20_000 });
  expect(numbersIn(await kafka.read(output))).toEqual([...lines.keys()]);
  expect(await kafka.leaders(output), 'a new output has as many partitions as the input').toHaveLength(4);
});

test('SIGTERM leaves the group at once', async (context) => {
  const { kafka, name, start } = kafkaStream(context);
  const scorer = start({ source: { sessionTimeout: '5m' } });
  await expect.poll(() => scorer.output.stderr, SLOWLY).toContain('Reading 1 partition');
  scorer.child.kill('SIGTERM');
  expect((await scorer.finished).status).toBe(0);
  const { groups } = await kafka.admin((admin) => admin.describeGroups([name]));
  expect(groups[0].members).toEqual([]);
});

test('a stream whose batches outlast its session makes them smaller, and so gets through', async (context) => {
  const { kafka, cwd, input, once } = kafkaStream(context);
  const block = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, length)';
  writeFileSync(join(cwd, 'slow.mjs'), `export default { addBatch(_, { length }) { ${block}; } };`);
  await kafka.write(input, numbered(3500), '-X', 'linger.ms=1000');
  const spec = { source: { sessionTimeout: '2s' }, sink: { type: 'module', path: 'slow.mjs', topic: undefined } };
  expect(await once(spec)).toMatchObject({ in: 3500 });
});
