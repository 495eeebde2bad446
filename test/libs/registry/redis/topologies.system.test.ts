// @module-tag needs-redis-server
// @module-tag needs-openssl
import { expect, it } from 'vitest';
import { HOST } from '../../../../deploy/local/index.ts';
import { lineSpec } from '../../../services/trainer/jobs-contract.ts';
import { problem, startApi } from '../../../support/api.ts';
import { LINE_CSV, line } from '../../../support/api-fixtures.ts';
import { scoreline, scratch, startScoreline } from '../../../support/index.ts';
import { coded, open } from '../support.ts';
import { certificate, cluster, guarded, LOGIN, SECRET, SLOW, sentinelGroup, server } from './servers.ts';

async function withTrainer(options: { location: string; env?: object }) {
  const api = await startApi(options);
  await expect.poll(async () => (await api.call('GET', '/readyz')).status, SLOW).toBe(200);
  await api.call('PUT', 'datasets/line.csv', LINE_CSV);
  api.startTrainer();
  return api;
}

const SETUPS = {
  async 'a password'() {
    const { port, cli } = await guarded();
    return { location: `redis://${LOGIN}${HOST}:${port}`, cli };
  },
  async 'a user who may touch only our keys'() {
    const { port, cli } = await guarded(undefined, [`user app on ">${SECRET}" ~{scoreline}:* &{scoreline}:* +@all`]);
    const env = { SCORELINE_REDIS_USERNAME: 'app', SCORELINE_REDIS_PASSWORD: SECRET };
    return { location: `redis://${HOST}:${port}`, env, cli };
  },
  async 'mutual TLS'() {
    const tls = await certificate();
    const { port, cli } = await guarded(tls);
    return { location: `rediss://${LOGIN}${HOST}:${port}`, env: tls.env, cli };
  },
  async 'Sentinel over TLS'() {
    const group = await sentinelGroup(await certificate());
    return { ...group, cli: group.master.cli };
  },
  Cluster: () => cluster(),
  'Cluster over TLS': async () => cluster(await certificate()),
};

it.each(Object.entries(SETUPS))('keeps models and runs jobs with %s', async (_, setUp) => {
  const { location, env, cli } = await setUp();
  const api = await withTrainer({ location, env });
  const seen: number[] = [];
  api.registry.watch('m', ({ version }) => void seen.push(version));
  expect((await api.runJob(lineSpec())).state).toBe('succeeded');
  await expect.poll(() => seen, SLOW).toEqual([1]);

  expect(await cli('ZRANGE', '{scoreline}:versions', '0', '-1')).toBe('m/1');
  expect(await cli('XRANGE', '{scoreline}:queue:train:events', '-', '+')).toContain('active');
  const { body } = await api.call('POST', 'models/m/predict', { records: [{ x: 3 }] });
  expect(body.predictions[0].prediction).toBeCloseTo(7, 6);
  expect(api.log.join() + (await api.get('models/absent')).detail).not.toContain('hunter2');
});

it('follows a Sentinel failover, for models and for jobs', async () => {
  const { master, replica, ...address } = await sentinelGroup();
  const api = await withTrainer(address);
  await api.runJob(lineSpec());
  await expect.poll(() => replica.cli('ZRANGE', '{scoreline}:versions', '0', '-1'), SLOW).toBe('m/1');
  await master.process.kill();
  await expect.poll(() => replica.cli('ROLE'), SLOW).toMatch(/^master/);
  await expect.poll(() => api.get('models/m'), SLOW).toMatchObject({ latest: 1 });
  expect((await api.runJob(lineSpec())).result).toMatchObject({ version: 2 });
  expect(await replica.cli('ZRANGE', '{scoreline}:versions', '0', '-1')).toBe('m/1\nm/2');
});

it('gives 503 while Redis is dead or frozen, predicts all the while, and recovers', async () => {
  const redis = await server();
  const api = await withTrainer({ location: redis.url });
  await api.publish('m', line(2));
  const predict = async () => (await api.call('POST', 'models/m/predict', { records: [{ x: 3 }] })).body.predictions;
  await predict();

  for (const [fail, mend] of [
    [() => redis.process.kill(), () => redis.process.start()],
    [() => redis.process.signal('SIGSTOP'), () => redis.process.signal('SIGCONT')],
  ]) {
    await fail();
    for (const [method, path, body] of [
      ['GET', 'models'],
      ['GET', 'streams'],
      ['POST', 'jobs', lineSpec()],
      ['PUT', 'models/m/aliases/champion', { version: 1 }],
      ['POST', 'models/unloaded/predict', { records: [] }],
    ]) {
      expect(await api.call(method, path, body)).toMatchObject(problem(503, 'REGISTRY_UNAVAILABLE'));
      expect(await predict()).toMatchObject([{ prediction: expect.closeTo(7, 6) }]);
    }
    expect((await api.call('GET', '/readyz')).status).toBe(200);
    await mend();
    await expect.poll(() => api.get('models/m'), SLOW).toMatchObject({ name: 'm' });
    expect((await api.runJob(lineSpec())).state).toBe('succeeded');
  }
  expect((await api.get('models/m')).versions).toEqual([1, 2, 3]);
});

it('refuses a server that it cannot trust, and says when the URL is of the wrong kind', async () => {
  const [tls, other] = [await certificate(), await certificate()];
  const secure = `rediss://${LOGIN}${HOST}:${(await guarded(tls)).port}`;
  const list = async (location: string, env = {}) => (await open(location, { env })).models();
  await expect(list(secure, other.env)).rejects.toMatchObject(coded('SERVER_REFUSED', 'certificate'));
  await expect(list(secure)).rejects.toMatchObject(coded('SERVER_REFUSED', 'SCORELINE_REDIS_CA_FILE'));
  const single = (await cluster()).location.replace('+cluster', '');
  await expect(list(single)).rejects.toMatchObject(coded('SERVER_REFUSED', 'redis+cluster://'));
});

it('keeps a refused password out of every log and message', async () => {
  const { port } = await guarded();
  const env = { SCORELINE_REGISTRY: `redis://:not-hunter2@${HOST}:${port}`, SCORELINE_LOG_LEVEL: 'debug' };
  const listed = await scoreline(['models', 'list'], { env });
  expect(listed).toMatchObject({ status: 1, stderr: expect.stringContaining('refused the login') });
  const texts = [listed.stderr, (await scoreline(['serve', 'api', '--help'], { env })).stdout];
  for (const name of ['api', 'trainer', 'scorer']) {
    const { child, output, finished } = startScoreline(['serve', name, '--port', '0'], { env, cwd: scratch() });
    await expect.poll(() => output.stderr, SLOW).toMatch(/Listening on/);
    await expect.poll(() => output.stderr, SLOW).toMatch(/refused the login/);
    const reply = await fetch(`${/Listening on ([^"]+)/.exec(output.stderr)[1]}/readyz`);
    expect(reply.status).toBe(503);
    texts.push(await reply.text());
    child.kill('SIGTERM');
    expect((await finished).status).toBe(0);
    texts.push(output.stderr, output.stdout);
  }
  expect(texts.join()).not.toContain('hunter2');
});

it('warns of a Redis that is set up to lose models', async () => {
  const { url } = await server({ config: ['appendonly no', 'maxmemory 1gb', 'maxmemory-policy allkeys-lru'] });
  const { log } = await startApi({ location: url });
  await expect.poll(() => log.join(), SLOW).toMatch(/no persistence.*may evict/);
});
