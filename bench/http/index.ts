import { join } from 'node:path';
import { makeScratch } from '../../test/support/paths.ts';
import { runPython } from '../../test/support/python.ts';
import { applyLoad, type LoadRun, type Workload } from './load.ts';
import { MLSERVER, MODEL, type Server, startMlserver, startScoreline, type Tuning } from './servers.ts';

export interface HttpBenchOptions {
  /** A smoke test: one-second runs, and MLServer with one tuning only. */
  readonly quick?: boolean;
  readonly runs?: number;
  progress?(message: string): void;
}

export interface HttpBenchResult {
  readonly model: string;
  readonly connections: number;
  readonly secondsPerRun: number;
  /** One short run of each tuning, fastest first. The fastest is the one measured. */
  readonly mlserverTunings: readonly (Tuning & LoadRun)[];
  /** `mlserver` and `scoreline` get the same Open Inference requests. `scorelinePredict` gets the rows as records. */
  readonly runs: Readonly<Record<'mlserver' | 'scoreline' | 'scorelinePredict', LoadRun[]>>;
  /** Median requests a second on the Open Inference Protocol: Scoreline's over MLServer's. */
  readonly ratio: number;
}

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

function medianRate(runs: readonly LoadRun[]): number {
  const rates = runs.map((run) => run.requestsPerSecond).sort((a, b) => a - b);
  return (rates[Math.floor((rates.length - 1) / 2)] + rates[Math.floor(rates.length / 2)]) / 2;
}

/** Single-row requests a second, for Scoreline and for MLServer, with the same XGBoost model. It needs a build. */
export async function benchHttp(options: HttpBenchOptions = {}): Promise<HttpBenchResult> {
  const { quick = false, runs = quick ? 1 : 3, progress } = options;
  const [warmUp, trial, seconds] = quick ? [1, 1, 1] : [2, 3, 5];
  const folder = makeScratch();
  const started: Server[] = [];
  try {
    const modelFile = join(folder.path, 'model.json');
    const trained = await runPython(MLSERVER, join(import.meta.dirname, 'train.py'), { args: [modelFile] });
    const sample: Sample = JSON.parse(trained);

    const mlserverTunings: (Tuning & LoadRun)[] = [];
    for (const tuning of quick ? TUNINGS.slice(0, 1) : TUNINGS) {
      progress?.(`Trying MLServer with ${JSON.stringify(tuning)}`);
      const server = await startMlserver(folder.path, modelFile, tuning);
      started.push(server);
      const workload = inference(server, sample, 'predict_proba');
      await applyLoad(workload, CONNECTIONS, 1);
      mlserverTunings.push({ ...tuning, ...(await applyLoad(workload, CONNECTIONS, trial)) });
      await server.process.stop();
    }
    mlserverTunings.sort((a, b) => b.requestsPerSecond - a.requestsPerSecond);

    started.push(await startMlserver(folder.path, modelFile, mlserverTunings[0]));
    started.push(await startScoreline(folder.path, modelFile));
    const [theirs, ours] = started.slice(-2);
    const workloads = [
      ['mlserver', inference(theirs, sample, 'predict_proba')],
      ['scoreline', inference(ours, sample, 'probability')],
      ['scorelinePredict', prediction(ours, sample)],
    ] as const;
    const measured: HttpBenchResult['runs'] = { mlserver: [], scoreline: [], scorelinePredict: [] };
    for (const [, workload] of workloads) await applyLoad(workload, CONNECTIONS, warmUp);
    // The contenders take turns, so that a slow spell of the machine falls on all alike.
    for (let run = 1; run <= runs; run++) {
      progress?.(`HTTP run ${run} of ${runs}`);
      for (const [name, workload] of workloads) measured[name].push(await applyLoad(workload, CONNECTIONS, seconds));
    }

    return {
      model: `XGBoost ${sample.xgboost}, 100 trees of depth 6, ${sample.rows[0].length} features`,
      connections: CONNECTIONS,
      secondsPerRun: seconds,
      mlserverTunings,
      runs: measured,
      ratio: medianRate(measured.scoreline) / medianRate(measured.mlserver),
    };
  } finally {
    await Promise.all(started.map((server) => server.process.stop()));
    folder.remove();
  }
}
