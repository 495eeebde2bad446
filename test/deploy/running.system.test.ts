import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeScratch, run } from '../../deploy/local/index.ts';
import { readData } from '../../libs/formats/index.ts';
import { toRows } from '../../libs/frame/index.ts';
import { jsonLines, ROOT, scratch } from '../support/index.ts';
import { readProjectFile } from '../support/project-files.ts';
import { redisCli } from '../support/redis-cli.ts';
import { Witness } from '../support/witness.ts';
import { render, startPod } from './chart.ts';
import { startCompose } from './compose.ts';
import { type Container, PATIENT } from './container.ts';
import { hasFile, type Image, replayDockerfile } from './image.ts';
import { panelQueries, startPrometheus } from './prometheus.ts';
import { startSecuredServers } from './secured.ts';

const PENGUINS = join(ROOT, 'examples/penguins.csv');
const penguins = toRows((await readData({ path: PENGUINS })).frame);
const MASS = {
  name: 'mass',
  data: { path: 'penguins.csv' },
  stages: [
    { type: 'VectorAssembler', inputCols: ['flipper_length'], outputCol: 'features', handleInvalid: 'skip' },
    { type: 'LinearRegression', labelCol: 'body_mass' },
  ],
};
const RANKED = {
  ...MASS,
  name: 'ranked',
  stages: [
    { type: 'DropNull', columns: ['flipper_length'] },
    { type: 'WithColumn', columns: { similar: 'count(*) OVER (ORDER BY flipper_length RANGE 5 PRECEDING)' } },
    { ...MASS.stages[0], inputCols: ['flipper_length', 'similar'] },
    MASS.stages[1],
  ],
};
const AREAS = {
  name: 'areas',
  data: { path: 'penguins.csv' },
  tables: { islands: { path: 'islands.csv', key: 'name' } },
  stages: [{ type: 'Lookup', table: 'islands', on: 'island', columns: ['area'] }],
};

const folder = makeScratch();
let image: Image;
beforeAll(async () => {
  image = await replayDockerfile(folder.path);
});
afterAll(folder.remove);

const json = async (reply: Promise<Response>) => (await reply).json();

async function train(api: Container, spec: unknown, token?: string) {
  const { id } = await json(api.request('/api/v1/jobs', { spec }, { token }));
  const job = () => json(api.request(`/api/v1/jobs/${id}`, undefined, { token }));
  await expect.poll(job, PATIENT).toMatchObject({ state: 'succeeded' });
}

test('the image runs as an ordinary user, and holds no source and no build tool', async () => {
  expect(image.user).toMatch(/^[1-9]\d*:\d+$/);
  const unwanted = [
    'libs',
    'test',
    'deploy',
    'dist/deploy',
    'services/cli',
    'node_modules/typescript',
    'node_modules/vitest',
  ];
  expect(unwanted.filter((path) => hasFile(image, `/app/${path}`))).toEqual([]);
  const env = { PATH: join(image.root, image.env.PATH.replace('$PATH', image.nodeBin)) };
  expect(await run(image.entrypoint[0], image.cmd, { env })).toMatch(/^Usage: scoreline/);
});

test('the compose services train and stream on three scorers, and feed every panel and rule', {
  tags: ['needs-go', 'needs-kafka', 'needs-redis', 'needs-prometheus'],
}, async () => {
  const { services, kafka, redis, up } = await startCompose(image);
  const [demo, api, trainer, ...scorers] = await Promise.all(
    ['demo', 'api', 'trainer', 'scorer', 'scorer', 'scorer'].map(up),
  );
  const witness = new Witness(kafka.brokers);
  const stream = () => json(api.request('/api/v1/streams/penguins-live'));
  await expect
    .poll(stream, PATIENT)
    .toMatchObject({ state: 'running', replicas: 3, accuracy: { versions: [{ version: 1 }] } });
  expect(JSON.parse((await witness.read('penguin-species'))[0].value)).toMatchObject({
    model: 'penguins',
    predictedLabel: expect.stringMatching(/^(Adelie|Chinstrap|Gentoo)$/),
  });
  expect(await (await api.request('/')).text()).toContain('<title>');

  // The demo has no regression, shadow or bad record, so those are added. The data set comes over the shared volume.
  await train(api, MASS);
  const [source, sink, shadowSink] = ['penguins', 'masses', 'shadow-masses'].map((topic) => ({ type: 'kafka', topic }));
  const masses = {
    source,
    sink,
    model: 'mass',
    shadow: { model: 'mass', sink: shadowSink },
    labels: { source, on: 'tag' },
  };
  expect((await api.request('/api/v1/streams/masses', masses, { method: 'PUT' })).status).toBe(201);
  // The history panels need a stream with a RANGE frame.
  await train(api, RANKED);
  const ranks = { source, sink: { type: 'kafka', topic: 'ranks' }, model: 'ranked' };
  expect((await api.request('/api/v1/streams/ranks', ranks, { method: 'PUT' })).status).toBe(201);

  const addressesOf = (...containers) => containers.map(({ address }) => address);
  const prometheus = await startPrometheus(services.prometheus, {
    'api:8080': addressesOf(api),
    'trainer:8080': addressesOf(trainer),
    'scorer:8080': addressesOf(...scorers),
  });
  const samplers = 'scoreline_drift_samples_total{stream="penguins-live"}';
  await expect.poll(() => prometheus.values(samplers), PATIENT).toHaveLength(3);
  const ruleMetrics = (await prometheus.rules()).flatMap(({ query }) => query.match(/(\w+:)?scoreline_[\w:]+/g));
  const queries = new Set([...panelQueries(services.grafana), ...ruleMetrics]);
  expect(queries.size).toBeGreaterThan(50);
  let tag = 1e9;
  const withoutData = async () => {
    const deeper = penguins.map(({ island, ...row }) => ({
      ...row,
      isle: island,
      beak_depth: Number(row.beak_depth ?? 17) + 2,
      tag: tag++,
    }));
    await witness.write('penguins', [...deeper.map((row) => `${row.tag}|${JSON.stringify(row)}`), 'bad|{'], '-K|');
    await api.request('/api/v1/models/penguins/predict', { records: [penguins[0]] });
    for (const query of queries) if ((await prometheus.values(query)).length > 0) queries.delete(query);
    return [...queries];
  };
  await expect.poll(withoutData, PATIENT).toEqual([]);
  expect((await prometheus.rules()).filter(({ lastError }) => lastError)).toEqual([]);

  // The rules and the API reach the index by separate roads. They start counting a few records apart.
  const disagreement = async () => {
    await withoutData();
    const [psi] = await prometheus.values('feature:scoreline_drift:psi{feature="beak_depth"}');
    return Math.abs(psi / (await stream()).drift[0].features.find(({ name }) => name === 'beak_depth').psi - 1);
  };
  await expect.poll(disagreement, PATIENT).toBeLessThan(0.1);
  const alerted = () => prometheus.values('ALERTS{alertname="ScorelineDrift",feature="beak_depth"}');
  await expect.poll(alerted, PATIENT).toEqual([1]);
  const lost = async () => {
    await withoutData();
    return prometheus.values('ALERTS{alertname="ScorelineInputMissing",stream="penguins-live",input="island"}');
  };
  await expect.poll(lost, PATIENT).toEqual([1]);

  for (const service of [api, trainer, ...scorers]) {
    execFileSync('promtool', ['check', 'metrics'], { input: await (await service.request('/metrics')).text() });
    expect(await service.stop()).toBe(0);
    expect(jsonLines(service.log()).filter(({ msg }) => /appendonly|evict/.test(msg))).toEqual([]);
  }
  expect(await demo.stop()).toBe(0);

  await redisCli(redis.port, 'config', 'set', 'appendonly', 'no');
  await redisCli(redis.port, 'config', 'set', 'maxmemory', '1gb');
  await redisCli(redis.port, 'config', 'set', 'maxmemory-policy', 'allkeys-lru');
  await expect.poll((await up('scorer')).log, PATIENT).toMatch(/Redis has no persistence.*Redis may evict models/s);
});

test("the chart's pods train and stream, with tokens, SASL and mutual TLS from Secrets", {
  tags: ['needs-go', 'needs-kafka', 'needs-redis-server', 'needs-openssl'],
}, async () => {
  const chart = await render('full');
  const { plaintextBrokers, plaintextRedisPort, ...servers } = await startSecuredServers();
  const cluster = { image, chart, claim: scratch(), ...servers };
  const pods = await Promise.all(['api', 'trainer', 'scorer'].map((service) => startPod(cluster, service)));
  const [api] = pods;

  const statusWith = async (token) => (await api.request('/api/v1/jobs', { spec: MASS }, { token })).status;
  expect([await statusWith('wrong'), await statusWith('reader')]).toEqual([401, 403]);
  copyFileSync(PENGUINS, join(cluster.claim, 'penguins.csv'));
  await train(api, readProjectFile('examples/penguins.yaml'), 'writer');

  const streams = async () => (await json(api.request('/api/v1/streams', undefined, { token: 'reader' }))).streams;
  const running = ['census', 'penguins-live', 'sightings'].map((name) => ({ name, state: 'running' }));
  await expect.poll(streams, PATIENT).toMatchObject(running);
  const witness = new Witness(plaintextBrokers);
  await witness.write('penguins', [JSON.stringify({ ...penguins[0], tag: 7 })]);
  const predictions = async () => (await witness.read('penguin-species')).map(({ value }) => JSON.parse(value));
  await expect.poll(predictions, PATIENT).toMatchObject([{ predictedLabel: penguins[0].species, values: { tag: 7 } }]);

  writeFileSync(join(cluster.claim, 'islands.csv'), 'name,area\nDream,1\n');
  await train(api, AREAS, 'writer');
  await redisCli(plaintextRedisPort, '--no-auth-warning', '-a', 'redis-secret', 'hset', 'island:Dream', 'area', '2');
  const lookUp = () =>
    json(api.request('/api/v1/models/areas/predict', { records: [{ island: 'Dream' }] }, { token: 'reader' }));
  await expect.poll(lookUp, PATIENT).toMatchObject({ predictions: [{ values: { area: 2 } }] });

  expect(await Promise.all(pods.map((pod) => pod.stop()))).toEqual([0, 0, 0]);
  // In a container, all but the volumes is read-only.
  expect(readdirSync(join(image.root, 'data'))).toEqual([]);
});
