// @module-tag needs-kafka
// @module-tag needs-redis
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kafkaStream, numbered, SLOWLY } from '../../../support/kafka-streams.ts';
import { range, recordsIn } from '../../../support/streams.ts';

const spec = { sink: { type: 'file', path: 'out', topic: undefined } };
const numbersIn = (cwd: string) => recordsIn(join(cwd, 'out')).map(({ n }) => n);

test('a topic that is made again is written whole', async (context) => {
  const { kafka, cwd, input, once } = kafkaStream(context);
  await kafka.createTopic(input, 1);
  await kafka.write(input, numbered(1000));
  await once(spec);
  await kafka.admin((admin) => admin.deleteTopics({ topics: [input] }));
  await expect.poll(() => kafka.leaders(input), SLOWLY).toEqual([]);
  await kafka.createTopic(input, 1);
  await kafka.write(input, numbered(1200, 1000));
  expect(await once(spec)).toMatchObject({ in: 1200, out: 1200 });
  expect(numbersIn(cwd)).toEqual(range(2200));
});

test('a group that is moved back writes only what it had not, and counts only that', async (context) => {
  const { kafka, name, cwd, input, once } = kafkaStream(context);
  await kafka.createTopic(input, 1);
  await kafka.write(input, numbered(3));
  await once({ ...spec, source: { startingOffsets: 'latest' } });
  await kafka.write(input, numbered(2, 3));
  await once(spec);
  const partitions = [{ partition: 0, offset: '0' }];
  await kafka.admin((admin) => admin.setOffsets({ groupId: name, topic: input, partitions }));
  expect(await once(spec)).toMatchObject({ in: 5, out: 3 });
  expect(numbersIn(cwd)).toEqual([3, 4, 0, 1, 2]);
});
