import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startKafka } from '../../../deploy/local/index.ts';
import { publishModel } from '../../../dist/libs/models/index.js';
import { SLOW, server } from '../../libs/registry/redis/servers.ts';
import { open } from '../../libs/registry/support.ts';
import { LINE_CSV, line } from '../../support/api-fixtures.ts';
import { jsonLines, scoreline, scratch } from '../../support/index.ts';
import { startService } from '../../support/services.ts';
import { Witness } from '../../support/witness.ts';
import { boosting } from '../trainer/jobs-contract.ts';

it.for(['Redis', 'a folder'])(
  'gets one version from a job whose trainer is killed, with %s',
  { tags: ['needs-redis-server'] },
  async (kind) => {
    const options = {
      cwd: scratch(),
      env: { SCORELINE_REGISTRY: kind === 'Redis' ? (await server()).url : 'registry' },
    };
    const [api, first] = await Promise.all(['api', 'trainer'].map((name) => startService(['serve', name], options)));
    await api.call('PUT', 'datasets/line.csv', LINE_CSV + LINE_CSV.replace(/.*\n/, '').repeat(100));
    const job = `jobs/${(await api.call('POST', 'jobs', boosting(1000))).body.id}`;
    await api.until(job, { state: 'running' });
    first.child.kill('SIGKILL');

    const second = await startService(['serve', 'trainer'], options);
    await expect.poll(() => api.get(job), { timeout: 300_000 }).toHaveProperty('finishedAt');
    expect(await api.get(job)).toMatchObject({ state: 'succeeded', attempts: 2, result: { version: 1 } });
    expect((await api.get('models/m')).versions).toEqual([1]);
    for (const { child, finished } of [api, second]) {
      child.kill('SIGTERM');
      const { status, stderr } = await finished;
      expect(status).toBe(0);
      expect(jsonLines(stderr)[0]).toMatchObject({ level: 'info', msg: expect.stringContaining('Listening') });
    }
  },
);

it('will not serve beyond loopback without a token', async () => {
  const { status, stderr } = await scoreline(['serve', 'api', '--host', '0.0.0.0', '--port', '0'], { cwd: scratch() });
  expect([status, stderr]).toEqual([2, expect.stringContaining('SCORELINE_WRITE_TOKEN')]);
});

it('starts `dev` again where it stopped, with the same model', async () => {
  const cwd = scratch();
  for (const trains of [true, false]) {
    const dev = await startService(['dev'], { cwd });
    await dev.until('streams/penguins-live', {
      state: 'running',
      version: 1,
      accuracy: { versions: [{ version: 1 }] },
    });
    await dev.until('streams/payments-live', { state: 'running', version: 1 });
    await expect.poll(() => dev.output.stdout, SLOW).toMatch(/\w+ = \S+ \(\+\d/);
    dev.child.kill('SIGINT');
    const { status, stdout, stderr } = await dev.finished;
    expect([status, stdout]).toEqual([0, expect.stringMatching(/Adelie|Chinstrap|Gentoo/)]);
    expect(stderr.includes('Trained penguins/1')).toBe(trains);
    expect(stderr).not.toMatch(/warning|error/);
  }
});

it('runs the example of `dev --kafka` through real Kafka and Redis', {
  tags: ['needs-kafka', 'needs-redis-server'],
}, async () => {
  const kafka = await startKafka();
  onTestFinished(() => kafka.stop());
  const env = { SCORELINE_BROKERS: kafka.brokers, SCORELINE_REGISTRY: (await server()).url };
  const dev = await startService(['dev', '--kafka'], { cwd: scratch(), env });
  await expect.poll(() => dev.output.stdout, SLOW).toMatch(/Adelie|Chinstrap|Gentoo/);
  await expect.poll(() => dev.output.stdout, SLOW).toMatch(/\w+ = \S+ \(\+\d/);
  dev.child.kill('SIGINT');
  const { status, stderr } = await dev.finished;
  expect([status, stderr]).toEqual([0, expect.not.stringMatching(/warning|error/)]);
  const [{ key, value }] = await new Witness(kafka.brokers).read('penguin-species');
  expect(JSON.parse(value)).toMatchObject({ model: 'penguins', version: 1, values: { tag: Number(key) } });
});

it("drains a stream although its shadow's sink never answers", async () => {
  const cwd = scratch();
  await publishModel(await open(join(cwd, '.scoreline')), 'm', await line(2));
  const spec = {
    name: 's',
    source: { type: 'file', path: 'line.csv' },
    model: 'm',
    trigger: { maxRecords: 10 },
    shadow: { model: 'm', sink: { type: 'module', path: 'stuck.mjs' } },
    sink: { type: 'console', format: 'json' },
  };
  writeFileSync(join(cwd, 'line.csv'), LINE_CSV);
  writeFileSync(join(cwd, 'stuck.mjs'), 'export default { addBatch: () => new Promise(() => {}) };');
  writeFileSync(join(cwd, 's.json'), JSON.stringify(spec));
  const { status, stdout, stderr } = await scoreline(['run', 's.json', '--once'], { cwd });
  expect([status, stderr]).toEqual([0, expect.stringContaining('too far behind')]);
  expect(jsonLines(stdout)).toHaveLength(60);
});
