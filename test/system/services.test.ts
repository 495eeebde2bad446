import { expect, it } from 'vitest';
import { LINE_CSV } from '../api/fixtures.ts';
import { boosting } from '../api/jobs-contract.ts';
import { jsonLines, scoreline, scratch } from '../support/index.ts';
import { needTools } from '../support/tools.ts';
import { server } from './redis-servers.ts';
import { startService } from './services.ts';

it.for(['Redis', 'a folder'])('gets one version from a job whose trainer is killed, with %s', async (kind, context) => {
  if (kind === 'Redis') needTools(context, 'redis-server');
  const options = { cwd: scratch(), env: { SCORELINE_REGISTRY: kind === 'Redis' ? (await server()).url : 'registry' } };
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
});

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
    dev.child.kill('SIGINT');
    const { status, stdout, stderr } = await dev.finished;
    expect([status, stdout]).toEqual([0, expect.stringMatching(/Adelie|Chinstrap|Gentoo/)]);
    expect(stderr.includes('Trained penguins/1')).toBe(trains);
    expect(stderr).not.toMatch(/warning|error/);
  }
});
