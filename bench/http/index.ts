import { join } from 'node:path';
import { makeScratch } from '../../deploy/local/index.ts';
import { withCleanup } from '../../libs/core/index.ts';
import { runPython } from '../../test/support/python.ts';
import { type BenchOptions, figure, type Section, target } from '../figures.ts';
import { applyLoad, type LoadRun, type Workload } from './load.ts';
import { MLSERVER, MODEL, type Server, startMlserver, startScoreline, type Tuning } from './servers.ts';

interface Sample {
  readonly xgboost: string;
  readonly rows: number[][];
  readonly probabilities: number[];
}

const CONNECTIONS = 64;

const TUNINGS: readonly Tuning[] = [
  { parallelWorkers: 0, maxBatchSize: CONNECTIONS / 2 },
  { parallelWorkers: 0, maxBatchSize: CONNECTIONS },
  { parallelWorkers: 0, maxBatchSize: 0 },
  { parallelWorkers: 1, maxBatchSize: CONNECTIONS / 2 },
];

function inference(server: Server, { rows, probabilities }: Sample, output: string): Workload {
  const inputs = (data: number[]) => [{ name: 'input', shape: [1, data.length], datatype: 'FP32', data }];
  return {
    url: `${server.url}/v2/models/${MODEL}/infer`,
    bodies: rows.map((row) => JSON.stringify({ inputs: inputs(row), outputs: [{ name: output }] })),
    expected: probabilities,
    probabilityIn: (reply) => JSON.parse(reply).outputs[0].data[1],
  };
}

function prediction(server: Server, { rows, probabilities }: Sample): Workload {
  const record = (row: number[]) => Object.fromEntries(row.map((value, slot) => [`f${slot}`, value]));
  return {
    url: `${server.url}/api/v1/models/${MODEL}/predict`,
    bodies: rows.map((row) => JSON.stringify({ records: [record(row)] })),
    expected: probabilities,
    probabilityIn: (reply) => JSON.parse(reply).predictions[0].probability?.[1],
  };
}

const describe = ({ parallelWorkers, maxBatchSize }: Tuning): string =>
  `parallel_workers=${parallelWorkers}, max_batch_size=${maxBatchSize}`;

/** Gives MLServer one short run with each tuning. Fastest first. */
async function sweep(folder: string, modelFile: string, sample: Sample, { quick, progress }: BenchOptions) {
  const trials: { tuning: Tuning; rate: number }[] = [];
  for (const tuning of quick ? [] : TUNINGS) {
    progress(`Trying MLServer with ${describe(tuning)}`);
    const server = await startMlserver(folder, modelFile, tuning);
    try {
      const workload = inference(server, sample, 'predict_proba');
      await applyLoad(workload, CONNECTIONS, 1);
      trials.push({ tuning, rate: (await applyLoad(workload, CONNECTIONS, 3)).requestsPerSecond });
    } finally {
      await server.process.stop();
    }
  }
  return trials.sort((a, b) => b.rate - a.rate);
}

/** Single-row requests a second, for Scoreline and for MLServer, with the same XGBoost model. */
export function benchHttp(options: BenchOptions): Promise<Section> {
  const [warmUp, seconds] = options.quick ? [2, 2] : [3, 5];
  return withCleanup(async (defer) => {
    const { path: folder, remove } = makeScratch();
    defer(remove);
    const modelFile = join(folder, 'model.json');
    options.progress('Training the model with XGBoost');
    const trained = await runPython(MLSERVER, join(import.meta.dirname, 'train.py'), { args: [modelFile] });
    const sample: Sample = JSON.parse(trained);

    const trials = await sweep(folder, modelFile, sample, options);
    const tuning = trials[0]?.tuning ?? TUNINGS[0];
    const theirs = await startMlserver(folder, modelFile, tuning);
    defer(() => theirs.process.stop());
    const ours = await startScoreline(folder, modelFile);
    defer(() => ours.process.stop());
    const contenders = [
      { name: 'Scoreline, /v2', workload: inference(ours, sample, 'probability') },
      { name: 'Scoreline, /predict', workload: prediction(ours, sample) },
      { name: 'MLServer, /v2', workload: inference(theirs, sample, 'predict_proba'), settings: describe(tuning) },
    ].map((contender) => ({ ...contender, runs: [] as LoadRun[] }));

    for (const { workload } of contenders) await applyLoad(workload, CONNECTIONS, warmUp);
    // The contenders take turns, so that a slow spell of the machine falls on all alike.
    for (let run = 1; run <= options.runs; run++) {
      options.progress(`HTTP run ${run} of ${options.runs}`);
      for (const { workload, runs } of contenders) runs.push(await applyLoad(workload, CONNECTIONS, seconds));
    }

    const measure = (name: string, of: (run: LoadRun) => number) => ({
      name,
      figures: contenders.map((contender) => figure(contender.name, contender.runs.map(of), contender.settings)),
    });
    const rates = measure('Single-row requests a second', (run) => run.requestsPerSecond);
    const [scoreline, , mlserver] = rates.figures;
    return {
      measures: [
        rates,
        measure('Median latency under that load, ms', (run) => run.latencyMs.p50),
        measure('99th percentile under that load, ms', (run) => run.latencyMs.p99),
      ],
      targets: [target("Requests a second on /v2, over MLServer's", scoreline.median / mlserver.median, 'at least', 5)],
      notes: [
        `XGBoost ${sample.xgboost}, 100 trees of depth 6, ${sample.rows[0].length} features, ${CONNECTIONS} connections. Every answer is checked against XGBoost's own.`,
        ...trials.map((trial) => `MLServer with ${describe(trial.tuning)}: ${Math.round(trial.rate)} a second.`),
      ],
    };
  });
}
