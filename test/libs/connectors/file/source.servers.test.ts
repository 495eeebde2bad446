// @module-tag needs-redis
import { expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../../../../deploy/local/index.ts';
import { scratch } from '../../../support/index.ts';
import { redisCli } from '../../../support/redis-cli.ts';
import { drain, drop, eventually, range, registryIn, startStream } from '../../../support/streams.ts';

const SPEC = { source: { type: 'file', path: 'in', settle: '10ms' }, trigger: { maxRecords: 1 } };
const numbersIn = (batches) => batches.flat().map(({ n }) => n);

/** A stream that has committed record 0, and meets records 1 to 3 while Redis is dead. */
async function streamInOutage(spec) {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const folder = scratch();
  const registry = await registryIn(folder, redis.url);
  drop(folder, 'in/a.csv', 'n\n0\n');
  const running = await startStream(folder, spec, { registry });
  await eventually(() => redisCli(redis.port, '--scan', '--pattern', '*checkpoints*')).not.toBe('');
  await redis.process.kill();
  drop(folder, 'in/b.csv', 'n\n1\n2\n3\n');
  return { redis, folder, running };
}

test('while Redis is away a file stream writes one batch and waits, and then repeats nothing', async () => {
  const { redis, running } = await streamInOutage(SPEC);
  await eventually(() => running.log.filter((line) => line.startsWith('The checkpoint failed')).length).toBeGreaterThan(
    1,
  );
  expect(numbersIn(running.batches)).toEqual([0, 1]);
  await redis.process.start();
  await eventually(() => numbersIn(running.batches)).toEqual(range(4));
});

test('after stallTimeout it fails, and the next run repeats only that batch', async () => {
  const { redis, folder, running } = await streamInOutage({ ...SPEC, stallTimeout: '3s' });
  await expect(running.finished).rejects.toMatchObject({ code: 'STALLED' });
  expect(numbersIn(running.batches)).toEqual([0, 1]);
  await redis.process.start();
  const { batches } = await drain(folder, SPEC, { registry: await registryIn(folder, redis.url) });
  expect(numbersIn(batches)).toEqual([1, 2, 3]);
});
