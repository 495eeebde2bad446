// @module-tag needs-python
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Daemon, freePort, HOST, startKafka } from '../../../../deploy/local/index.ts';
import { publishModel } from '../../../../libs/models/index.ts';
import { scratch } from '../../../support/index.ts';
import { kafkaStream, SLOWLY } from '../../../support/kafka-streams.ts';
import { PEERS, python, runPython } from '../../../support/python.ts';
import { registryIn } from '../../../support/streams.ts';
import { remoteModel, scorerOf } from './support.ts';

const SERVERS = {
  mlserver: [...PEERS.mlserver, 'mlserver-sklearn==1.7.1', 'scikit-learn==1.6.1', 'pandas==2.2.3'],
  mlflow: PEERS.mlflow,
};
const PROTOCOLS = { mlserver: 'oip', mlflow: 'mlflow' };
const CLASSIFIER = { model: 'classifier', inputCols: ['x', 'y', 'city'], classes: ['high', 'low'] };

/** The servers start others, which must end with them. So each runs under a shell that signals its own process group. */
const IN_GROUP = `trap 'trap "" TERM; kill -TERM 0; wait; exit' TERM; "$@" & wait`;

async function commandOf(peer: string, folder: string, model: string, port: number): Promise<string[]> {
  const interpreter = await python(SERVERS[peer]);
  if (peer === 'mlserver') {
    const ports = { http_port: port, grpc_port: await freePort(), metrics_endpoint: null };
    const settings = { host: HOST, ...ports, parallel_workers: 0, debug: false, metrics_dir: folder };
    writeFileSync(join(folder, 'settings.json'), JSON.stringify(settings));
    return [interpreter, '-c', 'from mlserver.cli import main; main()', 'start', folder];
  }
  // MLflow runs `uvicorn` by name, and the environment's own script names the folder that it was built in.
  writeFileSync(join(folder, 'uvicorn'), `#!/bin/sh\nexec "${interpreter}" -m uvicorn "$@"\n`, { mode: 0o755 });
  const env = [`PATH=${folder}:${dirname(interpreter)}:${process.env.PATH}`, 'MLFLOW_DISABLE_TELEMETRY=true'];
  const flags = ['-m', join(folder, model), '--env-manager', 'local', '--host', HOST, '--port', String(port)];
  return ['env', '-C', folder, ...env, interpreter, '-m', 'mlflow', 'models', 'serve', ...flags];
}

/** Saves the models, and gives scikit-learn's predictions. MLServer serves every model, and MLflow the one named. */
async function prepare(peer: string) {
  const folder = scratch();
  const printed = await runPython(SERVERS[peer], join(import.meta.dirname, 'servers.py'), { args: [peer, folder] });
  async function serve(model: string) {
    const port = await freePort();
    const daemon = new Daemon({
      command: 'sh',
      args: ['-c', IN_GROUP, 'sh', ...(await commandOf(peer, folder, model, port))],
      logFile: join(folder, `${model}.log`),
      ready: peer === 'mlserver' ? /(?:Loaded model.*){2}/s : /Uvicorn running/,
    });
    onTestFinished(() => daemon.stop());
    await daemon.start();
    return { daemon, env: { SCORELINE_CONNECTION_MODELS: `http://${HOST}:${port}` } };
  }
  return { ...JSON.parse(printed.trimEnd().split('\n').at(-1)), serve };
}

function expectClose(actual: number[], expected: number[]) {
  expect(actual).toHaveLength(expected.length);
  expect(Math.max(...actual.map((value, at) => Math.abs(value - expected[at])))).toBeLessThan(1e-9);
}

const failuresIn = (results) => results.flatMap(({ id, error }) => (error ? [[id, error.message]] : []));

describe.for(['mlserver', 'mlflow'])('%s', (peer) => {
  const protocol = PROTOCOLS[peer];

  test("gives scikit-learn's values, labels and probabilities, and a bad row fails alone", async () => {
    const { rows, values, labels, probabilities, serve } = await prepare(peer);
    const first = await serve('regressor');
    const envFor = async (model: string) => (peer === 'mlserver' ? first : await serve(model)).env;
    const scorer = (env, params, before = []) =>
      scorerOf(remoteModel({ protocol, batchSize: 250, ...params }, before, rows[0]), env);

    const regress = scorer(first.env, { model: 'regressor' });
    // The first request of all, so no row has been scored yet.
    expect(failuresIn(await regress([{ y: 1 }]))).toEqual([['0', expect.stringContaining('refused the row')]]);
    const assembler = { type: 'VectorAssembler', inputCols: ['x', 'y'], outputCol: 'features' };
    for (const score of [regress, scorer(first.env, { model: 'regressor', inputCols: ['features'] }, [assembler])])
      expectClose(
        (await score(rows)).map(({ prediction }) => prediction),
        values,
      );

    const env = await envFor('classifier');
    const spoiled = rows.with(7, { ...rows[7], city: 'Atlantis' }).with(300, { ...rows[300], x: null });
    const results = await scorer(env, CLASSIFIER)(spoiled);
    expect(failuresIn(results).map(([id]) => id)).toEqual(['7', '300']);
    expect(results.map(({ predictedLabel }) => predictedLabel)).toEqual(labels.with(7, undefined).with(300, undefined));

    const likely = {
      ...CLASSIFIER,
      probabilities: true,
      ...(peer === 'mlserver' && { outputName: 'predict_proba', modelVersion: 'v1' }),
    };
    const scored = await scorer(await envFor('probabilities'), likely)(rows);
    expectClose(
      scored.flatMap(({ probability }) => probability),
      probabilities.flat(),
    );

    const misfit = scorer(env, { ...CLASSIFIER, inputCols: ['x'], retries: 0 });
    await expect(misfit(rows)).rejects.toThrow(
      peer === 'mlflow' ? /refuses every row.*missing inputs/ : 'refuses every row',
    );
    if (peer === 'mlserver')
      await expect(scorer(env, { model: 'absent' })(rows)).rejects.toThrow('Model absent not found');
  });

  test('a stream waits while the server restarts, and scores each record once', {
    tags: ['needs-kafka'],
  }, async (context) => {
    const { rows, values, serve } = await prepare(peer);
    const { daemon, env } = await serve('regressor');
    const broker = await startKafka();
    onTestFinished(() => broker.stop());
    const stream = kafkaStream(context, { ...env, SCORELINE_BROKERS: broker.brokers });
    const { kafka, cwd, input, output, dead } = stream;
    await publishModel(await registryIn(cwd), 'remote', remoteModel({ protocol, model: 'regressor' }));

    const bad = [50, 250, 450];
    const lines = rows.map((row, n) => JSON.stringify({ ...row, n, ...(bad.includes(n) && { x: null }) }));
    const send = (from: number, to: number) =>
      kafka.write(input, lines.slice(from, to), '-X', 'sticky.partitioning.linger.ms=0');
    const written = async () => (await kafka.read(output).catch(() => [])).map(({ value }) => JSON.parse(value));
    const spec = { model: 'remote', keep: ['n'] };
    await kafka.createTopic(input, 4);
    await send(0, 200);
    const first = stream.start(spec);
    await expect.poll(written, SLOWLY).toHaveLength(199);

    await daemon.stop();
    await send(200, 400);
    await expect.poll(() => first.output.stderr, SLOWLY).toContain('cannot be reached');
    // A second scorer takes half of the partitions from the one that waits, which is then stopped.
    const second = stream.start(spec);
    await expect.poll(() => second.output.stderr, SLOWLY).toContain('Reading 2 partitions');
    first.child.kill('SIGTERM');
    expect(await first.finished).toMatchObject({ status: 0 });
    expect(await written()).toHaveLength(199);

    await daemon.start();
    await send(400, 600);
    await expect.poll(written, SLOWLY).toHaveLength(597);
    const results = (await written()).sort((a, b) => a.values.n - b.values.n);
    const good = [...rows.keys()].filter((n) => !bad.includes(n));
    expect(results.map(({ values }) => values.n)).toEqual(good);
    expectClose(
      results.map(({ prediction }) => prediction),
      good.map((n) => values[n]),
    );
    expect((await kafka.read(dead)).map(({ value }) => value).sort()).toEqual(bad.map((n) => lines[n]).sort());
  });
});
