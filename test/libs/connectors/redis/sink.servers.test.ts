// @module-tag needs-redis
import fc from 'fast-check';
import { describe, expect, onTestFinished, type TestContext, test } from 'vitest';
import { redisSink } from '../../../../libs/connectors/redis/sink.ts';
import { pause, ScorelineError, silentLogger } from '../../../../libs/core/index.ts';
import { batchOf } from '../../../../libs/engine/results.ts';
import { Frame, slicesOf } from '../../../../libs/frame/index.ts';
import { SEEDED, scratch } from '../../../support/index.ts';
import { redisCli } from '../../../support/redis-cli.ts';
import { testRegistry, uniqueName } from '../../../support/servers.ts';
import { drain, drop, eventually, range, startStream } from '../../../support/streams.ts';
import {
  certificate,
  cluster,
  cutOff,
  guarded,
  replicated,
  SECRET,
  sentinelGroup,
  urlOf,
} from '../../registry/redis/servers.ts';
import { CUSTOMERS, openTable } from '../table-contract.ts';

const CACHE = 'SCORELINE_CONNECTION_CACHE';
/** As docs/redis-sink.md lists them. */
const RIGHTS = '~score:* +eval +evalsha +type +hget +hset +hlen +hkeys +hdel +pexpire';

function shared(context: TestContext) {
  const url = new URL(testRegistry(context));
  const cli = (...args: string[]) => redisCli(Number(url.port), '--json', ...args).then(JSON.parse);
  return { env: { [CACHE]: url.href }, cli, prefix: uniqueName('score') };
}

/** A stream from a file of these records to Redis. */
function stream(records: object[], env: object, keys: object, more = {}) {
  const folder = scratch();
  drop(folder, 'in/a.json', records);
  const spec = { source: { type: 'file', path: 'in' }, sink: { type: 'redis', connection: 'cache', ...keys }, ...more };
  return {
    folder,
    run: (options = {}) => drain(folder, spec, { env, ...options }),
    start: () => startStream(folder, spec, { env, once: true }),
  };
}

async function openSink(key: string, env: object, confirmOwner?) {
  const spec = redisSink.schema.parse({ type: 'redis', connection: 'cache', key });
  const sink = await redisSink.create(spec, {
    name: 's',
    baseDir: '',
    brokers: '',
    logger: silentLogger,
    env,
    confirmOwner,
  });
  onTestFinished(() => sink.close());
  await sink.open();
  return sink;
}

/** Results as they come from Kafka. A record is `[partition, offset, timestamp, key]`, and its result says which it is. */
function kafkaBatch(records, identity = 'first') {
  const rows = Int32Array.from(records.keys());
  const ids = {
    prefixes: range(3).map((partition) => `in:${partition}:`),
    prefixOf: Int32Array.from(records, ([partition]) => partition),
    numbers: Float64Array.from(records, ([, offset]) => offset),
  };
  const source = {
    ids,
    ranges: range(3).map((partition) => ({ origin: `in:${partition}`, identity })),
    timestamps: Float64Array.from(records, ([, , time]) => time),
    keys: slicesOf(records.map(([, , , key = 'k']) => key)),
  };
  return batchOf(source, { shape: 'prediction', ids, values: new Frame(rows.length) }, rows);
}

const totalsOf = (total: number) =>
  batchOf({}, { shape: 'flat', values: new Frame(1, [['total', { type: 'long', values: Float64Array.of(total) }]]) });

describe('a hash', () => {
  test('has the fields of the latest result alone, expires, and can be read as a table', async (context) => {
    const { env, cli, prefix } = shared(context);
    const records = [
      { id: 7, age: 1, gone: 'x' },
      { id: 7, age: 30, tags: ['a'], ok: true, _scoreline: 'mine' },
    ];
    await stream(records, env, { key: `${prefix}:{id}`, expireAfter: '90d' }, { trigger: { maxRecords: 1 } }).run();
    const { _scoreline, ...fields } = await cli('HGETALL', `${prefix}:7`);
    expect(fields).toEqual({ id: '7', age: '30', tags: '["a"]', ok: 'true', 'values._scoreline': 'mine' });
    expect((await cli('TTL', `${prefix}:7`)) / 86_400).toBeCloseTo(90, 2);
    const { find } = await openTable({ type: 'redis', connection: 'cache', key: `${prefix}:{}` }, { env }, CUSTOMERS);
    expect(await find('7')).toEqual([[30, null]]);
  });

  test('is named by text as it is, also from a field that the result leaves out', async (context) => {
    const { env, cli, prefix } = shared(context);
    const cards = ['007', '', '{n}', '*', 'a\r\nFLUSHALL', '$&', 'é𝄞'];
    const records = cards.map((card, n) => ({ card, n }));
    await stream(records, env, { key: `${prefix}:{{card}}` }, { select: ['n'] }).run();
    for (const [n, card] of cards.entries()) expect(await cli('HGET', `${prefix}:{${card}}`, 'n')).toBe(String(n));
  });
});

describe('a dead letter', () => {
  test("comes of a key that is null, ambiguous, too long or another's, and the rest are written", async (context) => {
    const { env, cli, prefix } = shared(context);
    await cli('SET', `${prefix}:text:1`, 'theirs');
    await cli('HSET', `${prefix}:hash:1`, 'age', '30');
    const names = [null, 'a:b', 'x'.repeat(5000), 'text', 'hash', 'hash', 'good'];
    const records = names.map((a) => ({ a, b: 1 }));
    const { letters, totals } = await stream(records, env, { key: `${prefix}:{a}:{b}` }).run();
    const codes = ['NULL_VALUE', 'AMBIGUOUS_VALUE', 'RECORD_TOO_LARGE', 'WRONG_TYPE', 'WRONG_TYPE', 'WRONG_TYPE'];
    expect([letters.map(({ error }) => error.code), totals.out]).toEqual([codes, 1]);
    expect([await cli('HGETALL', `${prefix}:hash:1`), await cli('TTL', `${prefix}:hash:1`)]).toEqual([
      { age: '30' },
      -1,
    ]);
    expect(await cli('EXISTS', `${prefix}:good:1`)).toBe(1);
  });

  test("comes of a Kafka key that is null, is no text, or would be a registry's", async (context) => {
    const { env, cli, prefix } = shared(context);
    const sink = await openSink('{}', env);
    const batch = kafkaBatch([null, Buffer.of(255), `{${prefix}}:models`, prefix].map((key, at) => [0, at, 1, key]));
    const refused = await sink.prepare(batch);
    expect([...refused.values()].map(({ code }) => code)).toEqual(['NULL_VALUE', 'WRONG_TYPE', 'INVALID_VALUE']);
    await sink.addBatch(0, batch);
    expect(await cli('KEYS', `*${prefix}*`)).toEqual([prefix]);
  });

  test('does not come of a key that no record could fill', async (context) => {
    for (const key of ['{{card}}:models', 'score:{a}{b}'])
      expect(redisSink.schema.safeParse({ ...redisSink.example, key }).success).toBe(false);
    await expect(stream([{ n: 1 }], shared(context).env, { key: 's:{}' }).run()).rejects.toThrow('Name a column');
  });
});

describe('the latest result', () => {
  async function latest(context: TestContext) {
    const { env, cli, prefix } = shared(context);
    const sink = await openSink(`${prefix}:{}`, env);
    return async (records, identity?) => {
      await sink.addBatch(0, kafkaBatch(records, identity));
      return cli('HGET', `${prefix}:${records[0][3] ?? 'k'}`, 'id');
    };
  }

  test('is by offset within a partition, and by timestamp between partitions', async (context) => {
    const write = await latest(context);
    expect(await write([[0, 10, 50]])).toBe('in:0:10');
    expect(await write([[0, 9, 100]])).toBe('in:0:10');
    expect(await write([[1, 1, 40]])).toBe('in:0:10');
    expect(await write([[1, 2, 70]])).toBe('in:1:2');
    expect(await write([[0, 9, 100]])).toBe('in:1:2');
    expect(await write([[2, 0, 9e15]])).toBe('in:2:0');
    expect(await write([[1, 3, Date.now() + 1000]])).toBe('in:1:3');
  });

  test('comes from a topic that was made again, and not from a zombie of the old one', async (context) => {
    const write = await latest(context);
    await write([[0, 500, 10]]);
    expect(await write([[0, 0, 20]], 'second')).toBe('in:0:0');
    expect(await write([[0, 501, 11]])).toBe('in:0:0');
  });

  test('is changed by no replay of any stretch, whatever the timestamps', async (context) => {
    const write = await latest(context);
    const log = fc.array(fc.tuple(fc.nat(2), fc.nat(5)), { minLength: 1, maxLength: 12 });
    const replayed = fc.asyncProperty(log, fc.nat(), fc.nat(), async (events, from, length) => {
      const key = uniqueName('k');
      const records = events.map(([partition, time], offset) => [partition, offset, time, key]);
      const stretch = records.slice(from % records.length).slice(0, 1 + (length % 4));
      const before = await write(records);
      expect(await write(stretch)).toBe(before);
    });
    await fc.assert(replayed, { ...SEEDED, numRuns: 40 });
  });

  test('is from the file that was read last, also after a replay of an earlier one', async (context) => {
    const { env, cli, prefix } = shared(context);
    const { run, folder } = stream([{ n: 1 }, { n: 2 }], env, { key: prefix });
    drop(folder, 'in/b.json', [{ n: 3 }]);
    await run();
    await stream([{ n: 1 }, { n: 2 }], env, { key: prefix }).run();
    expect(await cli('HGET', prefix, 'n')).toBe('3');
  });

  test("of an aggregate is each group's running total", async (context) => {
    const { env, cli, prefix } = shared(context);
    const aggregate = { groupBy: ['odd'], columns: { rows: 'count(*)' } };
    const records = range(5).map((n) => ({ odd: n % 2 }));
    await stream(
      records,
      env,
      { key: `${prefix}:{odd}` },
      { aggregate, outputMode: 'update', trigger: { maxRecords: 2 } },
    ).run();
    expect([await cli('HGET', `${prefix}:0`, 'rows'), await cli('HGET', `${prefix}:1`, 'rows')]).toEqual(['3', '2']);
  });

  test("of running totals is the owner's, whatever a zombie or a clock says", async (context) => {
    const { env, cli, prefix } = shared(context);
    const checks = [() => {}, () => Promise.reject(new ScorelineError('SUPERSEDED', 'Replaced'))];
    const zombie = await openSink(prefix, env, () => checks.shift()());
    const behind = await openSink(prefix, env, async () => {});
    // The owner must start in a later millisecond.
    await pause(2);
    await (await openSink(prefix, env)).addBatch(0, totalsOf(5));
    await expect(zombie.addBatch(0, totalsOf(4))).rejects.toMatchObject({ code: 'SINK_FAILED' });
    await expect(zombie.addBatch(0, totalsOf(4))).rejects.toMatchObject({ code: 'SUPERSEDED' });
    expect(await cli('HGET', prefix, 'total')).toBe('5');
    await behind.addBatch(0, totalsOf(6)).catch(() => behind.addBatch(0, totalsOf(6)));
    expect(await cli('HGET', prefix, 'total')).toBe('6');
  });
});

describe('the server', () => {
  const records = range(2000).map((n) => ({ n }));
  const twins = (env) =>
    Object.fromEntries(Object.entries(env).map(([name, value]) => [name.replace('SCORELINE_REDIS', CACHE), value]));

  test('gets a batch in a few calls, from a user with only the documented rights', async () => {
    const { port, cli } = await guarded(undefined, [`user scores on >hunter2 ${RIGHTS}`]);
    const env = { [CACHE]: `redis://scores:hunter2@127.0.0.1:${port}` };
    await stream([{ n: 0, old: 1 }], env, { key: 'score:{n}' }).run();
    await stream(records, env, { key: 'score:{n}' }).run();
    expect([await cli('DBSIZE'), await cli('HEXISTS', 'score:0', 'old')]).toEqual(['2000', '0']);
    expect(Number(/cmdstat_evalsha:calls=(\d+)/.exec(await cli('INFO', 'commandstats'))[1])).toBeLessThan(10);

    for (const refused of [
      stream(records, env, { key: 'other:{n}' }),
      stream(records, { [CACHE]: env[CACHE].replace('2@', '22@') }, { key: 's' }),
    ]) {
      const error = await refused.run().catch((thrown) => thrown);
      expect(error.code).toBe('SERVER_REFUSED');
      expect(error.stack).not.toContain('hunter2');
    }
  });

  test.for([
    ['full', 'CONFIG SET maxmemory 1', 'CONFIG SET maxmemory 0', 'is full'],
    ['read-only', 'REPLICAOF 127.0.0.1 PORT', 'REPLICAOF NO ONE', 'READONLY'],
  ])('is waited for while it is %s', async ([, fault, cure, sign]) => {
    const redis = await guarded();
    await redis.cli(...fault.replace('PORT', String(redis.port)).split(' '));
    const { log, finished, letters } = await stream(records, { [CACHE]: urlOf(redis) }, { key: 's:{n}' }).start();
    await eventually(() => log.join()).toContain(sign);
    expect(await redis.cli('DBSIZE')).toBe('0');
    await redis.cli(...cure.split(' '));
    await finished;
    expect([await redis.cli('DBSIZE'), letters]).toEqual(['2000', []]);
    expect(log.join()).not.toContain(SECRET.slice(0, 7));
  });

  test('must have its replicas confirm a batch, where the URL asks for that', async () => {
    const { master, replica } = await replicated();
    const sink = await openSink('s:{}', { [CACHE]: `${urlOf(master)}?replicas=1` });
    await sink.addBatch(0, kafkaBatch([[0, 0, 1]]));
    await cutOff(master, replica);
    await expect(sink.addBatch(1, kafkaBatch([[0, 1, 1]]))).rejects.toThrow('0 of 1 replica');
  });

  test('may be behind a sentinel, and fail over', async () => {
    const { location, env, sentinel, replica } = await sentinelGroup();
    const sink = await openSink('s:{}', { [CACHE]: location, ...twins(env) });
    await sink.addBatch(0, kafkaBatch([[0, 0, 1]]));
    await sentinel.cli('SENTINEL', 'FAILOVER', 'main');
    await eventually(() => replica.cli('ROLE')).toMatch(/^master/);
    await eventually(async () => {
      await sink.addBatch(1, kafkaBatch([[0, 1, 1]]));
      return replica.cli('HGET', 's:k', 'id');
    }).toBe('in:0:1');
  });

  test('may be a cluster, with TLS', async () => {
    const { location, env, nodes, cli } = await cluster(await certificate(), [
      `user scores on >hunter2 ${RIGHTS} +cluster|slots +cluster|info`,
    ]);
    await cli('SET', 'score:5', 'theirs');
    const { letters } = await stream(
      records,
      { [CACHE]: location.replace(/\/\/.*@/, '//scores:hunter2@'), ...twins(env) },
      { key: 'score:{n}' },
    ).run();
    const sizes = await Promise.all(nodes.map(async (node) => Number(await node.cli('DBSIZE'))));
    expect([sizes[0] + sizes[1] + sizes[2], letters.length, await cli('HGET', 'score:1999', 'n')]).toEqual([
      2000,
      1,
      '1999',
    ]);
  });
});
