// @module-tag needs-redis-server
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { HOST } from '../../../../deploy/local/index.ts';
import { line } from '../../../support/api-fixtures.ts';
import { jsonLines, scoreline, scratch } from '../../../support/index.ts';
import { coded, open, version } from '../support.ts';
import { addReplica, cluster, cutOff, guarded, replicated, SLOW, sentinelGroup, serve, urlOf } from './servers.ts';

const VERSIONS = ['ZRANGE', '{scoreline}:versions', '0', '-1'];
const unconfirmed = (what: string) => expect.stringContaining(`${what}, but no replica confirmed it`);
const NO_INFO = ['user app on >pass ~{scoreline}:* &{scoreline}:* +@all -@dangerous'];

it('does not give one number to two models in silence', async () => {
  const { master, replica, location, ...group } = await sentinelGroup();
  const [cwd, env] = [scratch(), { ...group.env, SCORELINE_REGISTRY: location }];
  const publish = async (slope: number) => {
    writeFileSync(join(cwd, 'model'), (await line(slope)).toBytes());
    const result = await scoreline(['import', 'model', '--name', 'm', '--alias', 'champion', '--json'], { cwd, env });
    expect(result.status, result.stderr).toBe(0);
    return { version: JSON.parse(result.stdout).version, stderr: result.stderr };
  };
  expect(await publish(1)).toEqual({ version: 1, stderr: '' });
  expect(await replica.cli(...VERSIONS)).toBe('m/1');

  mkdirSync(join(cwd, 'in'));
  const spec = {
    name: 's',
    model: 'm',
    source: { type: 'file', path: 'in', format: 'csv' },
    sink: { type: 'console' },
  };
  writeFileSync(join(cwd, 's.stream.yaml'), JSON.stringify(spec));
  const [scorer, api] = await Promise.all([serve(['scorer', 's.stream.yaml'], env, cwd), serve(['api'], env, cwd)]);
  const metrics = async () => String(await scorer.get('/metrics'));
  const served = async (version: number, slope: number) => {
    await expect.poll(metrics, SLOW).toContain(`model_version{stream="s",role="primary",model="m"} ${version}`);
    const predict = async () => (await api.call('POST', 'models/m/predict', { records: [{ x: 10 }] })).body.predictions;
    await expect.poll(predict, SLOW).toMatchObject([{ prediction: expect.closeTo(10 * slope + 1, 4) }]);
  };
  await served(1, 1);

  await cutOff(master, replica);
  expect(await publish(2)).toEqual({ version: 2, stderr: unconfirmed('warning: Redis stored m/2') });
  await served(2, 2);
  await master.process.kill();
  await expect.poll(() => replica.cli('ROLE'), SLOW).toMatch(/^master/);
  expect(await replica.cli(...VERSIONS)).toBe('m/1');
  await served(1, 1);
  expect(await publish(3)).toEqual({ version: 2, stderr: unconfirmed('m/2') });
  await served(2, 3);

  writeFileSync(join(cwd, 'in/a.csv'), 'x\n10\n');
  await expect.poll(() => scorer.output.stdout, SLOW).toMatch(/\b(31|30\.9999\d*)\b/);
  for (const { output } of [scorer, api]) {
    const warnings = jsonLines(output.stderr).filter(({ level, model }) => level === 'warn' && model === 'm');
    expect(warnings.map(({ msg }) => msg)).toEqual([
      expect.stringContaining('The registry has gone backwards: it has lost m/2'),
      expect.stringContaining('m/2 has come back as another model'),
    ]);
  }
  await expect.poll(metrics, SLOW).toContain('scoreline_registry_rewinds_total{stream="s"} 2');
});

const SETUPS = {
  async 'one address'() {
    const pair = await replicated();
    return { ...pair, location: urlOf(pair.master) };
  },
  async 'a user who may not run INFO'() {
    const pair = await replicated(undefined, NO_INFO);
    return { ...pair, location: `redis://app:pass@${HOST}:${pair.master.port}` };
  },
  async 'a cluster'() {
    const { location, nodes } = await cluster();
    return { ...(await addReplica(nodes)), location };
  },
};

it.each(Object.entries(SETUPS))(
  'waits for the replica, and misses it when it is cut off, with %s',
  async (_, setUp) => {
    const { master, replica, location } = await setUp();
    const first = await open(location);
    for (const text of 'abcde') await first.publish('m', version(text));
    expect(first.warnings).toEqual([]);
    expect(await master.cli('INFO', 'commandstats')).toContain('cmdstat_wait:calls=5,');

    await cutOff(master, replica);
    // After this the server itself shows no trace of a replica.
    await master.cli('CONFIG', 'SET', 'repl-backlog-ttl', '1');
    await expect.poll(() => master.cli('INFO', 'replication'), SLOW).toContain('repl_backlog_active:0');
    const registry = await open(location);
    await registry.publish('m', version('f'));
    await registry.promote('m', 'champion', 6);
    await registry.deleteVersion('m', 2);
    await registry.documents('streams').put('s', {});
    await registry.documents('checkpoints').put('s', {}, { lease: await registry.takeLease('s') });
    expect(registry.warnings).toEqual(['m/6', '"m"', '"m"', '"s" in streams', 'the lease "s"'].map(unconfirmed));
  },
);

it('misses a replica that was cut off before the first write, unless told how many there are', async () => {
  const { master, replica } = await replicated();
  const warningsWith = async (query: string) => {
    const registry = await open(urlOf(master) + query);
    await registry.publish('m', version(query));
    return registry.warnings;
  };
  expect(await warningsWith('?prefix=two&replicas=2')).toEqual([expect.stringContaining('only 1 of 2 replicas')]);
  await cutOff(master, replica);
  expect(await warningsWith('')).toEqual([unconfirmed('m/1')]);
  expect(await warningsWith('?replicas=0')).toEqual([]);

  await master.cli('CONFIG', 'SET', 'min-replicas-to-write', '1');
  await expect(warningsWith('?timeout=999')).rejects.toMatchObject(coded('REGISTRY_UNAVAILABLE', 'min-replicas'));
  expect(await master.cli(...VERSIONS)).toBe('m/1\nm/2');
});

it('neither waits nor warns where there is no replica', async () => {
  const redis = await guarded(undefined, NO_INFO);
  const [full, limited] = [await open(urlOf(redis)), await open(`redis://app:pass@${HOST}:${redis.port}`)];
  await full.publish('m', version('a'));
  expect(await redis.cli('INFO', 'commandstats')).not.toContain('cmdstat_wait');
  await limited.publish('m', version('b'));
  expect([...full.warnings, ...limited.warnings]).toEqual([]);
});

it('leaves one holder of a lease, and a whole checkpoint, after a failover that loses both', async () => {
  const { master, replica, location, env } = await sentinelGroup();
  const [first, second] = [await open(location, { env }), await open(location, { env })];
  const save = (registry, lease, position) => registry.documents('checkpoints').put('s', { position }, { lease });
  const stored = () => replica.cli('HGET', '{scoreline}:checkpoints:s', 'value');
  // Long, so that the old holder does not look at its fence while it is out.
  const old = await first.takeLease('s', { ttlMs: 3_600_000 });
  await save(first, old, 1);
  await expect.poll(stored, SLOW).toContain('"position":1');

  await cutOff(master, replica);
  const taken = await second.takeLease('s');
  expect(second.warnings).toEqual([unconfirmed('the lease "s"')]);
  await save(second, taken, 2);
  await master.process.kill();

  await expect.poll(() => save(second, taken, 3).catch(({ code }) => code), SLOW).toBe('SUPERSEDED');
  expect(await stored()).toContain('"position":1');
  await expect.poll(() => save(first, old, 4).then(stored), SLOW).toContain('"position":4');
});
