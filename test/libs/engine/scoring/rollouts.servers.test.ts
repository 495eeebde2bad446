// @module-tag needs-kafka
// @module-tag needs-redis
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, type TestContext } from 'vitest';
import { PATIENT, startApi } from '../../../support/api.ts';
import { range, threshold } from '../../../support/api-fixtures.ts';
import { testBrokers, testRegistry, uniqueName } from '../../../support/servers.ts';
import { Witness } from '../../../support/witness.ts';

const KEYS = 400;

/** Version 1 says "high" from x = 5, and version 2 from x = 10. So they disagree on a quarter of the records. */
async function setUp(context: TestContext) {
  const [brokers, name] = [testBrokers(context), uniqueName('rollout')];
  const api = await startApi({ location: testRegistry(context), brokers });
  await api.publish('m', threshold(5), threshold(10));
  await api.registry.promote('m', 'trial', 2);
  const witness = new Witness(brokers);
  await witness.createTopic(name, 2);
  api.startScorer();
  const topic = (suffix: string) => ({ type: 'kafka', topic: name + suffix });
  return {
    api,
    topic,
    path: `streams/${name}`,
    spec: { source: topic(''), model: 'm', keep: ['x'], sink: topic('-out') },
    write: () =>
      witness.write(
        name,
        range(KEYS).map((key) => `user-${key}|{"x":${(key % 20) + 0.25}}`),
        '-K|',
      ),
    async read(suffix: string, count: number) {
      await expect.poll(() => witness.read(name + suffix), { ...PATIENT, interval: 250 }).toHaveLength(count);
      const results = (await witness.read(name + suffix)).map(({ key, value }) => ({ key, ...JSON.parse(value) }));
      for (const { version, values, predictedLabel } of results)
        expect(predictedLabel).toBe(values.x >= 5 * version ? 'high' : 'low');
      expect(new Set(results.map(({ id }) => id)).size).toBe(count);
      return results;
    },
  };
}

it('sends a stable share of keys to a canary, and keeps them there as the share grows', async (context) => {
  const { api, path, spec, write, read } = await setUp(context);
  const onTrial = (results) => results.filter(({ version }) => version === 2).map(({ key }) => key);
  await api.call('PUT', path, { ...spec, canary: { model: 'm@trial', percent: 20 } });
  await write();
  await write();
  await api.until(path, { records: { out: 2 * KEYS } });
  const before = await read('-out', 2 * KEYS);
  const chosen = new Set(onTrial(before));
  expect(onTrial(before)).toHaveLength(2 * chosen.size);
  // FNV-1a and then MurmurHash3's finalizer, worked out apart from our code. If this changes, live canaries lose their keys.
  expect(range(60).filter((key) => chosen.has(`user-${key}`))).toEqual([2, 3, 14, 21, 41, 43, 56]);
  // Binomial: 80 keys, give or take three standard deviations of 8.
  expect(Math.abs(chosen.size - 80)).toBeLessThanOrEqual(24);
  expect((await api.get(path)).models).toMatchObject([
    { role: 'primary', records: 2 * (KEYS - chosen.size) },
    { role: 'canary', records: 2 * chosen.size },
  ]);

  await api.call('PUT', path, { ...spec, canary: { model: 'm@trial', percent: 50 } });
  await api.until(path, { state: 'running', records: { in: 0 } });
  await write();
  const old = new Set(before.map(({ id }) => id));
  const wider = onTrial((await read('-out', 3 * KEYS)).filter(({ id }) => !old.has(id)));
  expect(wider).toEqual(expect.arrayContaining([...chosen]));
  expect(Math.abs(wider.length - 200)).toBeLessThanOrEqual(30);
});

it('scores everything with a shadow, into its own topic, and counts where it disagrees', async (context) => {
  const { api, path, spec, topic, write, read } = await setUp(context);
  await api.call('PUT', path, { ...spec, shadow: { model: 'm@trial', sink: topic('-shadow') } });
  await write();
  await api.until(path, { shadow: { compared: KEYS, disagreed: KEYS / 4, failed: 0 } });
  const [main, shadow] = [await read('-out', KEYS), await read('-shadow', KEYS)];
  const ids = (results, wanted: number) => results.filter(({ version }) => version === wanted).map(({ id }) => id);
  expect(ids(main, 1)).toHaveLength(KEYS);
  expect(ids(shadow, 2).sort()).toEqual(ids(main, 1).sort());
});

it("leaves the main output whole when the shadow's sink fails", async (context) => {
  const { api, path, spec, write, read } = await setUp(context);
  writeFileSync(join(api.dataDir, 'blocked'), 'a file where the sink wants a folder');
  await api.call('PUT', path, { ...spec, shadow: { model: 'm@trial', sink: { type: 'file', path: 'blocked/out' } } });
  await write();
  await api.until(path, { state: 'running', records: { out: KEYS, dead: 0 }, shadow: { failed: KEYS } });
  await read('-out', KEYS);
});
