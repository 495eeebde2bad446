// @module-tag needs-redis-server
// @module-tag needs-tmpfs
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, readdirSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { lineSpec } from '../../../services/trainer/jobs-contract.ts';
import { problem, startApi } from '../../../support/api.ts';
import { LINE_CSV, line } from '../../../support/api-fixtures.ts';
import { scoreline, scratch } from '../../../support/index.ts';
import { coded, open, version } from '../support.ts';
import { guarded, SLOW, urlOf } from './servers.ts';

const MB = 2 ** 20;
const large = (bytes = MB) => ({ artifact: randomBytes(bytes), summary: null });
const field = (info: string, name: string) => Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(info)[1]);

async function smallRedis() {
  const redis = await guarded(undefined, ['maxmemory-policy noeviction']);
  async function used() {
    const info = await redis.cli('INFO', 'memory');
    const [all, ...buffers] = ['used_memory', 'mem_clients_normal', 'mem_aof_buffer'].map((name) => field(info, name));
    // Buffers shrink by themselves, which would make room.
    return buffers.reduce((rest, bytes) => rest - bytes, all);
  }
  const leave = async (bytes: number) => redis.cli('CONFIG', 'SET', 'maxmemory', String((await used()) + bytes));
  return {
    ...redis,
    location: urlOf(redis),
    full: [502, 'SERVER_REFUSED', 'is full: its memory is at maxmemory. Raise maxmemory, or delete'],
    leave,
    async fill() {
      await leave(-MB);
      expect(await redis.cli('SET', 'probe', '1')).toMatch(/^OOM/);
    },
  };
}

/** A tmpfs of 8 MB, mounted where only its holder sees it, and reached through that process. */
async function smallDisk() {
  const folder = scratch();
  const script = 'mount -t tmpfs -o size=8m tmpfs "$1" && echo mounted && read _';
  const holder = spawn('unshare', ['--map-root-user', '--mount', 'sh', '-c', script, 'sh', folder]);
  onTestFinished(() => void holder.kill());
  await Promise.race([once(holder.stdout, 'data'), once(holder, 'exit')]);
  expect(holder.exitCode).toBeNull();
  const disk = `/proc/${holder.pid}/root${folder}`;
  const free = () => statfsSync(disk).bavail * statfsSync(disk).bsize;
  const leave = (bytes: number) => appendFileSync(join(disk, 'filler'), Buffer.alloc(free() - bytes));
  return {
    location: join(disk, 'registry'),
    full: [500, 'IO_FAILED', 'is full. Make room on it, or delete'],
    free,
    leave,
    fill() {
      leave(0);
      expect(() => appendFileSync(join(disk, 'probe'), 'x')).toThrow('ENOSPC');
    },
  };
}

const STORES = Object.entries({ Redis: smallRedis, 'a disk': smallDisk });
const STREAM = { model: 'm', source: { type: 'kafka', topic: 'in' }, sink: { type: 'kafka', topic: 'out' } };

it.for(STORES)('frees %s that is full, and refuses every other write with the reason', async ([, create]) => {
  const { location, full, fill } = await create();
  const api = await startApi({ location });
  await api.publish('m', line(1), line(2), line(3));
  await api.publish('other', line(4));
  await api.registry.promote('m', 'trial', 2);
  for (const _ of [1, 2, 3]) await api.registry.publish('large', large());
  await api.call('PUT', 'datasets/line.csv', LINE_CSV);
  expect((await api.call('PUT', 'streams/s', STREAM)).status).toBe(201);
  const job = (await api.call('POST', 'jobs', lineSpec())).body.id;
  await fill();

  for (const [method, path, body] of [
    ['POST', 'models/m/versions', (await line(5)).toBytes()],
    ['PUT', 'models/m/aliases/champion', { version: 2 }],
    ['PUT', 'streams/t', STREAM],
    ['POST', 'streams/s/pause'],
    ['POST', 'jobs', lineSpec()],
  ])
    expect(await api.call(method, path, body), path).toMatchObject(problem(...full));
  await expect(api.registry.publish('m', large())).rejects.toMatchObject(coded(full[1], full[2]));
  await expect(api.registry.takeLease('s')).rejects.toMatchObject(coded(full[1], full[2]));
  expect(await api.get('models/m')).toMatchObject({ versions: [1, 2, 3], aliases: { champion: 1 } });

  const [alias, second] = ['models/m/aliases/trial', 'models/m/versions/2'];
  for (const path of [alias, second, 'models/other', 'streams/s', `jobs/${job}`, `jobs/${job}`]) {
    await fill();
    const { status, body } = await api.call('DELETE', path);
    expect(status, `${path}: ${body.detail}`).toBeLessThan(300);
  }
  expect(await api.get('models/m')).toMatchObject({ versions: [1, 3] });
  expect([(await api.get('jobs')).jobs, (await api.get('streams')).streams]).toEqual([[], []]);
});

it.for(STORES)('takes writes again once `models delete` has made room in %s', async ([, create]) => {
  const { location, full, fill } = await create();
  const registry = await open(location);
  for (const _ of [1, 2, 3]) await registry.publish('large', large(2 * MB));
  await fill();
  await expect(registry.publish('m', version('a'))).rejects.toMatchObject(coded(full[1], full[2]));
  expect(await scoreline(['models', 'delete', 'large', '--registry', location])).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect((await registry.publish('m', version('a'))).version).toBe(1);
});

it.for(STORES)('deletes a version of a model whose index is large from %s', async ([, create]) => {
  const { location, fill } = await create();
  const registry = await open(location);
  // Long tokens make the index as large as thousands of versions would.
  for (const text of 'abc') await registry.publish('m', version(text), { token: text.repeat(50_000) });
  await fill();
  await registry.deleteVersion('m', 2);
  expect((await registry.model('m')).versions).toEqual([1, 3]);
});

it('leaves nothing on the disk of a version that did not fit', async () => {
  const { location, leave, free } = await smallDisk();
  const registry = await open(location);
  await registry.publish('m', version('a'));
  leave(MB / 2);
  const objects = readdirSync(join(location, 'objects'));
  await expect(registry.publish('m', large())).rejects.toMatchObject(coded('IO_FAILED', 'is full'));
  expect([readdirSync(join(location, 'objects')), free()]).toEqual([objects, MB / 2]);
});

it('leaves nothing in Redis of a version that did not fit', async () => {
  const { location, leave, cli } = await smallRedis();
  const registry = await open(location);
  await leave(2 * MB);
  await expect(registry.publish('m', large(4 * MB))).rejects.toMatchObject(coded('SERVER_REFUSED', 'is full'));
  expect(await cli('KEYS', '*')).toBe('');
});

it('has a trainer say that Redis is full, not hammer it, and run the job once there is room', async () => {
  const { location, fill, cli } = await smallRedis();
  const api = await startApi({ location });
  await api.registry.publish('large', large());
  await api.call('PUT', 'datasets/line.csv', LINE_CSV);
  const job = (await api.call('POST', 'jobs', lineSpec())).body.id;
  await fill();
  api.startTrainer();
  await expect.poll(() => api.log.join('\n'), SLOW).toMatch(/job.*is full/);
  const stat = async (name: string) => field(await cli('INFO'), name);
  await expect.poll(() => stat('uptime_in_seconds'), SLOW).toBeGreaterThan((await stat('uptime_in_seconds')) + 3);
  expect(await stat('total_error_replies')).toBeLessThan(200);
  await cli('CONFIG', 'SET', 'maxmemory', '0');
  await api.until(`jobs/${job}`, { state: 'succeeded' });
});

it("says so when Redis's own disk fails", async () => {
  const { location, cli } = await smallRedis();
  await cli('CONFIG', 'SET', 'save', '3600 1');
  rmSync((await cli('CONFIG', 'GET', 'dir')).split('\n')[1], { recursive: true });
  await cli('BGSAVE');
  await expect.poll(() => cli('INFO', 'persistence'), SLOW).toContain('rdb_last_bgsave_status:err');
  const publishing = (await open(location)).publish('m', version('a'));
  await expect(publishing).rejects.toMatchObject(coded('SERVER_REFUSED', 'cannot write to its disk'));
});
