import { execFile } from 'node:child_process';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CLI, Daemon, freePort, HOST } from '../../deploy/local/index.ts';
import { PEERS, python } from '../../test/support/python.ts';

/** httptools is uvicorn's fast HTTP parser. MLServer brings uvloop and orjson itself. */
// MLServer's parallel workers do not start with a later uvloop.
export const MLSERVER = [...PEERS.mlserver, 'mlserver-xgboost==1.7.1', 'xgboost==3.2.0', 'httptools', 'uvloop<0.22'];

export const MODEL = 'trees';

export interface Server {
  readonly url: string;
  readonly process: Daemon;
}

/** The choices that decide MLServer's throughput. The benchmark tries each, and keeps the fastest. */
export interface Tuning {
  /** Processes that score. With none, the server's own does, and no request is copied between processes. */
  readonly parallelWorkers: number;
  /** Adaptive batching, which scores waiting requests together. 0 turns it off. */
  readonly maxBatchSize: number;
}

export async function startScoreline(folder: string, modelFile: string): Promise<Server> {
  const registry = ['--registry', join(folder, 'registry')];
  await promisify(execFile)(process.execPath, [CLI, 'import', modelFile, '--name', MODEL, ...registry]);
  const port = await freePort();
  const daemon = new Daemon({
    command: process.execPath,
    args: [CLI, 'serve', 'api', '--host', HOST, '--port', String(port), ...registry],
    logFile: join(folder, 'scoreline.log'),
    ready: /Listening/,
  });
  await daemon.start();
  return { url: `http://${HOST}:${port}`, process: daemon };
}

export async function startMlserver(folder: string, modelFile: string, tuning: Tuning): Promise<Server> {
  const port = await freePort();
  const home = join(folder, `mlserver-${port}`);
  const settings = {
    host: HOST,
    http_port: port,
    grpc_port: await freePort(),
    parallel_workers: tuning.parallelWorkers,
    // No access log, metrics or compression: each costs time on every request.
    debug: false,
    metrics_endpoint: null,
    gzip_enabled: false,
    metrics_dir: join(home, 'metrics'),
    environments_dir: join(home, 'environments'),
  };
  const model = {
    name: MODEL,
    implementation: 'mlserver_xgboost.XGBoostModel',
    parameters: { uri: modelFile },
    max_batch_size: tuning.maxBatchSize,
    max_batch_time: tuning.maxBatchSize > 0 ? 0.005 : 0,
  };
  await mkdir(home);
  await writeFile(join(home, 'settings.json'), JSON.stringify(settings));
  await writeFile(join(home, 'model-settings.json'), JSON.stringify(model));
  const daemon = new Daemon({
    // Threads cost XGBoost more than they save on so few rows.
    command: 'env',
    args: ['OMP_NUM_THREADS=1', await python(MLSERVER), '-c', 'from mlserver.cli import main; main()', 'start', home],
    logFile: join(home, 'mlserver.log'),
    ready: /^(?=.*Uvicorn running)(?=.*Loaded model)/s,
  });
  await daemon.start();
  return { url: `http://${HOST}:${port}`, process: daemon };
}
