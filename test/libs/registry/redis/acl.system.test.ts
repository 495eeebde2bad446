// @module-tag needs-redis-server
import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { HOST } from '../../../../deploy/local/index.ts';
import { lineSpec } from '../../../services/trainer/jobs-contract.ts';
import { LINE_CSV } from '../../../support/api-fixtures.ts';
import { jsonLines, scratch } from '../../../support/index.ts';
import { readProjectFile } from '../../../support/project-files.ts';
import { coded, open } from '../support.ts';
import { cluster, guarded, LOGIN, SLOW, sentinelGroup, serve, server } from './servers.ts';

/** A user exactly as the operations page gives it. */
function documented(title: string) {
  const [, block] = new RegExp(`title="${title}"\\n(.*?)\`\`\``, 's').exec(readProjectFile('docs/operations.md'));
  return block.trim().replace(/\s+/g, ' ');
}

const LEAST = documented('redis.acl');
const login = (location: string) => location.replace(LOGIN, 'scoreline:PASSWORD@');

async function single(user: string) {
  const redis = await guarded(undefined, [user]);
  return { location: `redis://scoreline:PASSWORD@${HOST}:${redis.port}/2`, servers: [redis] };
}

async function underSentinel() {
  const { master, sentinel, location } = await sentinelGroup(undefined, [LEAST]);
  expect(await sentinel.cli('ACL', 'SETUSER', ...documented('sentinel.acl').split(' ').slice(1))).toBe('OK');
  await sentinel.cli('ACL', 'SETUSER', 'default', 'off');
  const env = { SCORELINE_REDIS_SENTINEL_USERNAME: 'scoreline', SCORELINE_REDIS_SENTINEL_PASSWORD: 'PASSWORD' };
  return { location: login(location), env, servers: [master] };
}

const SETUPS = {
  'a user with -@dangerous': () =>
    single('user scoreline on >PASSWORD ~{scoreline}:* &{scoreline}:* +@all -@dangerous'),
  'the least user': () => single(LEAST),
  'the least users of Redis and of sentinels with no default user': underSentinel,
  async 'the least user of a cluster'() {
    const { location, nodes } = await cluster(undefined, [LEAST]);
    return { location: login(location), servers: nodes };
  },
  async 'a password that the server does not ask for'() {
    return { location: (await server()).url.replace('//', '//:needless@'), servers: [] };
  },
};

/** INFO and, from Redis 7.2, CLIENT SETINFO are tried, and not needed. */
async function expectOnlyInfoRefused(servers) {
  for (const { cli } of servers) {
    const refused = (await cli('ACL', 'LOG', '128')).match(/(?<=^object\n).*/gm) ?? [];
    expect(refused.filter((command) => !command.endsWith('info'))).toEqual([]);
  }
}

it.each(Object.entries(SETUPS))('runs every service, and logs only JSON, with %s', async (_, setUp) => {
  const { location, env, servers } = await setUp();
  const cwd = scratch();
  const start = (name: string) => serve([name], { ...env, SCORELINE_REGISTRY: location }, cwd);
  const services = await Promise.all(['api', 'trainer', 'scorer'].map(start));
  const [api] = services;
  await api.call('PUT', 'datasets/line.csv', LINE_CSV);
  expect((await api.runJob(lineSpec())).state).toBe('succeeded');
  const stream = { model: 'm', source: { type: 'file', path: 'line.csv' }, sink: { type: 'file', path: 'out' } };
  expect((await api.call('PUT', 'streams/s', stream)).status).toBe(201);
  await api.until('streams/s', { records: { out: 60 } });
  expect((await api.call('DELETE', 'streams/s')).status).toBe(204);
  const registry = await open(location, { env: { ...env } });
  await registry.publish('large', { artifact: randomBytes(200_000), summary: null });
  await registry.deleteModel('large');

  for (const { output } of services)
    expect(jsonLines(output.stderr).filter(({ level }) => level !== 'info')).toEqual([]);
  await expectOnlyInfoRefused(servers);
});

it('lets the least user hand a job back, and take over the job of a trainer that died', async () => {
  const { location, servers } = await single(LEAST);
  const [cwd, env] = [scratch(), { SCORELINE_REGISTRY: location }];
  const api = await serve(['api'], env, cwd);
  await api.call('PUT', 'datasets/line.csv', LINE_CSV);
  const stages = [
    { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' },
    { type: 'StreamingLinearRegressionWithSGD', labelCol: 'y', stepSize: 0.0001 },
  ];
  const { body } = await api.call('POST', 'jobs', { name: 'm', stages, trainOn: { type: 'file', path: 'line.csv' } });
  expect(body.id, body.detail).toBeDefined();
  const job = `jobs/${body.id}`;
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const { child, finished } = await serve(['trainer'], env, cwd);
    await api.until(job, { state: 'running', attempts: 1 });
    child.kill(signal);
    await finished;
  }
  await serve(['trainer'], env, cwd);
  await api.until(job, { state: 'running', attempts: 2 });
  await api.call('DELETE', job);
  await expect
    .poll(() => servers[0].cli('-n', '2', 'XRANGE', '{scoreline}:queue:learn:events', '-', '+'), SLOW)
    .toContain('completed');
  await expectOnlyInfoRefused(servers);
});

it("names the sentinels' settings when they refuse the login", async () => {
  const { location, env } = await underSentinel();
  const registry = await open(location, { env: { ...env, SCORELINE_REDIS_SENTINEL_USERNAME: undefined } });
  await expect(registry.models()).rejects.toMatchObject(coded('SERVER_REFUSED', 'SCORELINE_REDIS_SENTINEL_USERNAME'));
});

it('warns when only the job queue is refused', async () => {
  const { output } = await serve(['trainer'], { SCORELINE_REGISTRY: (await single(`${LEAST} -bzpopmin`)).location });
  await expect
    .poll(() => jsonLines(output.stderr), SLOW)
    .toContainEqual(expect.objectContaining({ level: 'warn', msg: expect.stringMatching(/job queue.*bzpopmin/) }));
});
