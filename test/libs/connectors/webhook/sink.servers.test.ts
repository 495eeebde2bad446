// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, test } from 'vitest';
import { kafkaStream, numbered, range, SLOWLY } from '../../../support/kafka-streams.ts';
import { testEnvironment } from '../../../support/servers.ts';
import { receiver } from './receiver.ts';

test('after a kill, every record arrives, and each repeat has the key that it had before', async (context) => {
  let isHeld = true;
  const { env, requests } = await receiver(({ record }) => {
    if (isHeld && requests.length > 60) return undefined;
    return record.n === 99 ? [422, {}, requests[0].url] : 200;
  });
  const { kafka, input, dead, start, once } = kafkaStream(context, { ...testEnvironment(context), ...env });
  await kafka.createTopic(input, 2);
  for (const partition of [0, 1]) await kafka.write(input, numbered(50, 50 * partition), '-p', String(partition));
  const spec = { source: { sessionTimeout: '6s' }, sink: { type: 'webhook', topic: undefined, connection: 'pager' } };

  const first = start({ ...spec, trigger: { maxRecords: 40 } });
  await expect.poll(() => requests.length, SLOWLY).toBeGreaterThan(60);
  first.child.kill('SIGKILL');
  await first.finished;
  isHeld = false;
  await once({ ...spec, trigger: { maxRecords: 7 } });

  const byKey = new Map(requests.map(({ headers, record }) => [headers['idempotency-key'], record.n]));
  expect([...byKey.values()].sort((a, b) => a - b)).toEqual(range(0, 100));
  expect(requests.length).toBeGreaterThan(100);
  const letters = await kafka.read(dead);
  expect(letters.map(({ value }) => value)).toEqual(['{"n":99}']);
  expect(JSON.stringify([letters, first.output])).not.toContain('hunter2');
});
