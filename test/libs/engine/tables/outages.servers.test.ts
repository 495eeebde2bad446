// @module-tag needs-kafka
// @module-tag needs-redis
import { describe, expect, onTestFinished, type TestContext, test } from 'vitest';
import { KafkaProxy } from '../../../support/kafka-proxy.ts';
import { redisCli } from '../../../support/redis-cli.ts';
import { testBrokers, uniqueName } from '../../../support/servers.ts';
import { drop, eventually } from '../../../support/streams.ts';
import { customerModel, lookupOf } from '../../../support/tables.ts';
import { Witness } from '../../../support/witness.ts';
import { server } from '../../registry/redis/servers.ts';
import { withModel } from './support.ts';

async function inRedis() {
  const { url, port, process } = await server({ config: ['appendfsync always'] });
  return {
    binding: { type: 'redis', connection: 'features', key: 'customer:{}' },
    options: { env: { SCORELINE_CONNECTION_FEATURES: url } },
    setAge: (age: number) => redisCli(port, 'HSET', 'customer:a', 'age', String(age)),
    async takeAway() {
      await process.kill();
      return () => process.start();
    },
  };
}

/** The stream reaches the broker through a proxy, which names itself in the broker's place. */
async function inKafka(context: TestContext) {
  const [kafka, topic] = [new Witness(testBrokers(context)), uniqueName('table')];
  await kafka.createTopic(topic, 2, { 'cleanup.policy': 'compact' });
  const proxy = await KafkaProxy.start(Number(kafka.brokers.split(':')[1]));
  onTestFinished(() => proxy.stop());
  const portBytes = Buffer.from([0, 0, proxy.target >> 8, proxy.target & 0xff]);
  proxy.editReply = ({ name }, reply) => {
    if (name === 'Metadata') reply.writeInt32BE(proxy.port, reply.indexOf(portBytes));
    return reply;
  };
  return {
    binding: { type: 'kafka', topic, maxStaleness: '1s' },
    options: { brokers: `127.0.0.1:${proxy.port}` },
    setAge: (age: number) => kafka.write(topic, [`a|{"age":${age}}`], '-K', '|'),
    async takeAway(running?) {
      const mend = proxy.cut();
      if (running) await eventually(() => running.stream.notices.join()).toContain('is more than 1s behind');
      return mend;
    },
  };
}

const countedThenLookedUp = () =>
  customerModel(
    { type: 'WithColumn', columns: { n: 'count(*) OVER (PARTITION BY customer ROWS 9 PRECEDING)' } },
    lookupOf('age'),
  );

describe.for([
  ['Redis', inRedis],
  ['Kafka', inKafka],
])('while a table in %s is away', ([, prepare]) => {
  async function begin(context: TestContext) {
    const table = await prepare(context);
    await table.setAge(30);
    const { folder, start } = await withModel(await countedThenLookedUp());
    const spec = { source: { type: 'file', path: 'in' }, keep: ['n', 'age'], tables: { customers: table.binding } };
    let files = 0;
    const send = () => drop(folder, `in/${files++}.jsonl`, [{ customer: 'a' }]);
    send();
    return { ...table, send, start: (changes = {}) => start({ ...spec, ...changes }, table.options) };
  }
  const valuesOf = (running) => running.results().map(({ values }) => values);
  const retriesOf = (running) => running.stream.stats().counters.events.retries;

  test('the batch waits, never gets nulls, and joins its history once', async (context) => {
    const { start, send, takeAway } = await begin(context);
    const running = await start();
    await eventually(() => valuesOf(running)).toEqual([{ n: 1, age: 30 }]);
    const mend = await takeAway(running);
    const before = retriesOf(running);
    send();
    await eventually(() => retriesOf(running)).toBeGreaterThan(before + 2);
    expect(running.log.join('\n')).toContain('A lookup in "customers" failed, and will be retried');
    expect(running.stream.notices).toEqual([expect.stringContaining('The table "customers"')]);
    expect([valuesOf(running).length, running.letters]).toEqual([1, []]);

    await mend();
    await eventually(() => valuesOf(running).at(-1)).toEqual({ n: 2, age: 30 });
    await eventually(() => running.stream.notices).toEqual([]);
    expect(running.stream.stats().tables).toMatchObject([{ lookups: 2, misses: 0 }]);
  });

  test('a stop ends the wait, and the next run scores that batch', async (context) => {
    const { start, send, takeAway } = await begin(context);
    const first = await start();
    await eventually(() => valuesOf(first)).toHaveLength(1);
    const mend = await takeAway(first);
    const before = retriesOf(first);
    send();
    await eventually(() => retriesOf(first)).toBeGreaterThan(before);
    expect(await first.stop()).toMatchObject({ in: 1, dead: 0 });

    const stopped = await start();
    await eventually(() => retriesOf(stopped)).toBeGreaterThan(0);
    expect(await stopped.stop()).toMatchObject({ in: 0 });
    await expect((await start({ stallTimeout: '100ms' })).finished).rejects.toMatchObject({ retriable: true });

    const next = await start();
    await eventually(() => retriesOf(next)).toBeGreaterThan(0);
    await mend();
    await eventually(() => valuesOf(next)).toEqual([{ n: 2, age: 30 }]);
  });
});
