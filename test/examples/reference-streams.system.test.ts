import { copyFileSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { startKafka, startRedis } from '../../deploy/local/index.ts';
import { loadModel } from '../../libs/models/index.ts';
import { modelHandle } from '../../services/library/handles.ts';
import { eachOnce, fivePasses, LEDGER, ledgerOf } from '../libs/training/online/support.ts';
import { pima, wine } from '../libs/training/online/yardsticks.ts';
import { scoreline, scratch, sharedFile, startScoreline } from '../support/index.ts';
import { drop, eventually, lineServer, range, registryIn } from '../support/streams.ts';
import { Witness } from '../support/witness.ts';

/** A folder with these shared specs, unchanged, where their relative paths lead to the shared data. */
function folderWith(context, ...specs) {
  const root = scratch();
  const cwd = join(root, 'specs');
  mkdirSync(cwd);
  symlinkSync(sharedFile(context, 'data'), join(root, 'data'));
  for (const spec of specs) copyFileSync(sharedFile(context, `specs/${spec}`), join(cwd, spec));
  return cwd;
}

async function succeed(args, options) {
  const { status, stdout, stderr } = await scoreline(args, options);
  expect(status, stderr).toBe(0);
  return stdout;
}

const cells = (table) => table.replace(/ +/g, ' ');

test('seniors.stream.yaml filters JSON files as they arrive', { tags: ['needs-shared-data'] }, async (context) => {
  const cwd = folderWith(context, 'seniors.stream.yaml');
  const { child, output, finished } = startScoreline(['run', 'seniors.stream.yaml'], { cwd });
  await eventually(() => output.stderr).toContain('does not exist yet');
  drop(cwd, 'people/person.json', readFileSync(sharedFile(context, 'data/seeds/person.json')));
  await eventually(() => cells(output.stdout).match(/^\w+ \d+$/gm)).toEqual(['Mary 85', 'Duke 75', 'Micky 67']);
  child.kill('SIGTERM');
  expect((await finished).status).toBe(0);
});

test('votes.stream.yaml keeps a running tally of lines from a socket', {
  tags: ['needs-shared-data'],
}, async (context) => {
  const cwd = folderWith(context, 'votes.stream.yaml');
  await lineServer((socket, count) => count < 3 && socket.end(count === 1 ? 'red\nblue\nred\n' : 'blue\nblue\n'), 9999);
  const { output } = startScoreline(['run', 'votes.stream.yaml'], { cwd });
  await eventually(() => cells(output.stdout)).toMatch(/blue 3\nred 2\n\n$/);
});

test("heart.stream.yaml scores prepare's files, one a batch, and keeps their label", {
  tags: ['needs-shared-data'],
}, async (context) => {
  const cwd = folderWith(context, 'heart.yaml', 'heart.stream.yaml');
  const { metrics, rows } = JSON.parse(await succeed(['train', 'heart.yaml', '--json'], { cwd }));
  await succeed(['prepare', 'heart.yaml', '--split', 'test', '--files', '4', '--out', 'incoming'], { cwd });
  const tables = cells(await succeed(['run', 'heart.stream.yaml', '--once'], { cwd }));
  const outcomes = [...tables.matchAll(/ heart 1 ([01]) \[.*\] ([01])$/gm)];
  expect([tables.match(/^Batch/gm).length, outcomes.length]).toEqual([4, rows.test]);
  expect(outcomes.filter(([, prediction, label]) => prediction === label).length / rows.test).toBeCloseTo(
    metrics.accuracy,
    9,
  );
  expect(await succeed(['score', 'heart', 'incoming', '--keep', 'label'], { cwd })).not.toContain('null');
});

describe('on Kafka', { tags: ['needs-kafka', 'needs-redis-server'] }, () => {
  let started: Promise<unknown[]> | undefined;
  afterAll(async () => void (await Promise.all(((await started) ?? []).map((server) => server.stop()))));

  async function setUp(context, ...specs) {
    started ??= Promise.all([startKafka(), startRedis()]);
    const [{ brokers }, { url }] = await started;
    const options = {
      cwd: specs.length > 0 ? folderWith(context, ...specs) : scratch(),
      env: { SCORELINE_BROKERS: brokers, SCORELINE_REGISTRY: url },
    };
    const [witness, registry] = [new Witness(brokers), await registryIn('', url)];
    async function fill(topic, lines, partitions = 1) {
      await witness.createTopic(topic, partitions);
      await witness.write(topic, lines, '-X', 'sticky.partitioning.linger.ms=0');
    }
    return { options, witness, registry, fill, model: async (name) => (await loadModel(registry, name)).model };
  }

  test.for([
    ['wine', wine, 'wines', (row) => JSON.stringify(row)],
    ['pima', pima, 'patients', (row) => Object.values(row).join()],
  ])(
    '%s-online.yaml comes near the batch fit in five passes',
    { tags: ['needs-shared-data'] },
    async ([name, yardstick, topic, lineOf], context) => {
      const { options, fill, model } = await setUp(context, `${name}-online.yaml`);
      const { rows, gap, allowed } = yardstick(context);
      await fill(topic, fivePasses(rows, 1).map(lineOf));
      const result = JSON.parse(await succeed(['train', `${name}-online.yaml`, '--once', '--json'], options));
      expect(result.rows.train).toBe(5 * rows.length);
      expect(gap(modelHandle(await model(name)).score(rows))).toBeLessThan(allowed);
    },
  );

  test('iris-online.yaml publishes as flowers arrive, and sets the setosas apart', {
    tags: ['needs-shared-data'],
  }, async (context) => {
    const { options, witness, fill, model } = await setUp(context, 'iris-online.yaml');
    const flowers = readFileSync(sharedFile(context, 'data/seeds/iris.data'), 'utf8')
      .match(/.+/g)
      .map((line) => line.split(',').map(Number))
      .map(([sepalLength, sepalWidth, petalLength, petalWidth]) => ({
        sepalLength,
        sepalWidth,
        petalLength,
        petalWidth,
      }));
    const lines = flowers.map((flower) => JSON.stringify(flower));
    await fill('flowers', lines);
    const { output } = startScoreline(['train', 'iris-online.yaml'], options);
    for (const passes of range(4, 1)) {
      await eventually(() => output.stderr).toContain(`has learned ${150 * passes} rows`);
      if (passes < 4) await witness.write('flowers', lines);
    }
    const clusters = modelHandle(await model('iris-clusters'))
      .score(flowers)
      .map(({ prediction }) => prediction);
    const [setosas, virginicas] = [clusters.slice(0, 50), clusters.slice(100)];
    expect(virginicas.filter((cluster) => setosas.includes(cluster))).toEqual([]);
  });

  test('through kill -9, a learner learns each record once, and stand-by scorers keep exact totals', async (context) => {
    const { options, witness, registry, fill, model } = await setUp(context);
    const ROWS = 60_000;
    await fill(
      'numbers',
      range(ROWS).map((n) => `{"n":${n}}`),
      3,
    );
    const source = { type: 'kafka', topic: 'numbers' };
    const aggregate = { columns: { rows: 'count(*)', sum: 'sum(n)' } };
    const specs = {
      learn: { name: 'ledger', trainOn: source, stages: LEDGER },
      count: { name: 'ledger', source, aggregate, outputMode: 'complete', sink: { type: 'kafka', topic: 'totals' } },
    };
    for (const [name, spec] of Object.entries(specs)) {
      drop(options.cwd, `${name}.json`, JSON.stringify({ ...spec, trigger: { maxRecords: 50, interval: '100ms' } }));
      drop(options.cwd, `${name}-rest.json`, JSON.stringify(spec));
    }

    const read = async (kind) =>
      Object.values((await registry.documents(kind).get('ledger'))?.value.positions ?? {}).reduce((a, b) => a + b, 0);
    async function killAfterProgress({ child, finished }, kind) {
      await eventually(() => read(kind)).toBeGreaterThan((await read(kind)) + 200);
      child.kill('SIGKILL');
      await finished;
      expect(await read(kind)).toBeLessThan(ROWS);
    }
    for (let kills = 0; kills < 3; kills++)
      await killAfterProgress(startScoreline(['train', 'learn.json'], options), 'learners');
    await succeed(['train', 'learn-rest.json', '--once', '--alias', 'final'], options);
    expect(ledgerOf(await model('ledger@final'))).toEqual(eachOnce(ROWS));

    let active = startScoreline(['run', 'count.json'], options);
    await eventually(() => read('checkpoints')).toBeGreaterThan(0);
    for (let kills = 0; kills < 2; kills++) {
      const standby = startScoreline(['run', 'count.json'], options);
      await eventually(() => standby.output.stderr).toContain('Standing by');
      await killAfterProgress(active, 'checkpoints');
      active = standby;
      await eventually(() => read('checkpoints')).toBeGreaterThan((await read('checkpoints')) + 50);
    }
    await killAfterProgress(active, 'checkpoints');
    await succeed(['run', 'count-rest.json', '--once'], options);
    const totals = (await witness.read('totals')).map(({ value }) => JSON.parse(value));
    expect(totals.toSorted((a, b) => a.rows - b.rows).at(-1)).toEqual(eachOnce(ROWS));
  });
});
