import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CACHE } from '../../deploy/local/index.ts';
import type { Context } from './needs.ts';

const run = promisify(execFile);

/** The peers that Scoreline is compared with. Each list of pip requirements gets an environment of its own. */
export const PEERS = {
  spark4: ['pyspark==4.3.0', 'numpy'],
  spark3: ['pyspark==3.5.7', 'numpy<2', 'setuptools'],
  spark2: pins('pyspark==2.4.8 python==3.7 numpy'),
  boosters: ['xgboost-cpu==3.4.1', 'lightgbm==4.7.0', 'scikit-learn', 'pandas'],
  xgboostSpark3: pins('pyspark==4.3.0 xgboost-cpu==3.4.1 scikit-learn pandas<3 pyarrow'),
  xgboostSpark1: pins('pyspark==3.5.7 xgboost==1.7.6 scikit-learn<1.6 numpy<2 pandas<2 pyarrow<18 setuptools'),
  // MLServer leaves OpenTelemetry's packages open, and pip does not find a set of them that fits.
  mlserver: pins(
    'mlserver==1.7.1 opentelemetry-sdk==1.39.1 opentelemetry-exporter-otlp-proto-grpc==1.39.1',
    'opentelemetry-instrumentation-fastapi==0.60b1 opentelemetry-instrumentation-grpc==0.60b1',
  ),
  shap: pins('shap==0.51.0 scikit-learn==1.9.1 pandas xgboost-cpu==3.4.1 lightgbm==4.7.0'),
  mlflow: ['mlflow==3.18.2', 'scikit-learn==1.6.1', 'pandas==2.2.3'],
} as const;

/** Releases of scikit-learn, each with the Python, numpy and companions of its day. */
export const SKLEARN_PEERS = {
  'sklearn-0.22': pins(
    'scikit-learn==0.22.2.post1 python==3.7 numpy==1.18.5 pandas==1.0.5 joblib==0.14.1 imbalanced-learn==0.6.2',
    'xgboost==0.90 lightgbm==2.3.1',
  ),
  'sklearn-1.0': pins(
    'scikit-learn==1.0.2 python==3.9 numpy==1.22.4 scipy==1.8.1 pandas==1.4.4 joblib==1.1.1 imbalanced-learn==0.9.0',
    'xgboost==1.5.2 lightgbm==3.3.5',
  ),
  'sklearn-1.3': pins(
    'scikit-learn==1.3.2 numpy==1.26.4 scipy==1.11.4 pandas==2.1.4 joblib==1.3.2 imbalanced-learn==0.11.0',
    'xgboost==1.7.6 lightgbm==4.1.0 skops==0.9.0',
  ),
  'sklearn-1.6': pins(
    'scikit-learn==1.6.1 numpy==2.2.6 pandas==2.2.3 imbalanced-learn==0.13.0',
    'xgboost-cpu==2.1.4 lightgbm==4.6.0 skops==0.11.0',
  ),
  'sklearn-1.9': pins(
    'scikit-learn==1.9.1 pandas pyarrow imbalanced-learn==0.14.2 lz4 cloudpickle',
    'xgboost-cpu==3.4.1 lightgbm==4.7.0 skops==0.16.0',
  ),
};

function pins(...lines: string[]): string[] {
  return lines.join(' ').split(' ');
}

/** The interpreter for a requirement such as `python==3.7`: pyenv's, or else the one on the PATH. */
function interpreterFor(requirements: readonly string[]): string {
  const version = requirements.find(isInterpreter)?.split('==')[1];
  if (!version) return process.env.SCORELINE_PYTHON ?? 'python3';
  const versions = join(process.env.PYENV_ROOT ?? join(homedir(), '.pyenv'), 'versions');
  const found = existsSync(versions) && readdirSync(versions).find((name) => name.startsWith(`${version}.`));
  return found ? join(versions, found, 'bin/python') : `python${version}`;
}

const isInterpreter = (requirement: string): boolean => requirement.startsWith('python==');

/** Its wheel asks for Python 3.12 but runs on 3.11, which Debian 12 has. */
const needsNewerPython = (requirement: string): boolean => requirement.startsWith('xgboost');

const environments = new Map<string, Promise<string>>();

/** The path of a Python that has these requirements. It is installed on first use, and kept in the cache. */
export function python(requirements: readonly string[]): Promise<string> {
  const digest = createHash('sha256').update(requirements.join('\n')).digest('hex').slice(0, 8);
  const home = join(CACHE, 'python', `${requirements[0].replace(/[^\w.]+/g, '-')}-${digest}`);
  const environment = environments.get(home) ?? install(home, requirements);
  environments.set(home, environment);
  return environment;
}

async function install(home: string, requirements: readonly string[]): Promise<string> {
  const interpreter = join(home, 'bin/python');
  if (existsSync(interpreter)) return interpreter;
  mkdirSync(join(CACHE, 'python'), { recursive: true });
  // Built aside and renamed into place, so that no other process ever sees half an environment.
  const draft = mkdtempSync(`${home}.partial-`);
  try {
    await run(interpreterFor(requirements), ['-m', 'venv', draft]);
    const pip = (...args: string[]) =>
      run(join(draft, 'bin/python'), ['-m', 'pip', 'install', '--quiet', '--no-compile', ...args]);
    const ahead = requirements.filter(needsNewerPython);
    await pip(
      ...requirements.filter((name) => !ahead.includes(name) && !isInterpreter(name)),
      ...(ahead.length > 0 ? ['scipy'] : []),
    );
    if (ahead.length > 0) await pip('--no-deps', '--ignore-requires-python', ...ahead);
    renameSync(draft, home);
  } catch (error) {
    if (!existsSync(interpreter)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return interpreter;
}

/** The `env` for a peer on Spark 2, which does not run on Java 17. Without a Java 8 the test is skipped, in CI too. */
export function onJava8({ skip }: Context): NodeJS.ProcessEnv {
  return {
    JAVA_HOME: process.env.SCORELINE_JAVA8_HOME ?? skip('SCORELINE_JAVA8_HOME must name a Java 8, for Spark 2'),
  };
}

/** Runs a script to its end with `input` on stdin, and returns what it printed. A failure carries its stderr. */
export async function runPython(
  requirements: readonly string[],
  script: string,
  { args = [], input = '', env }: { args?: readonly string[]; input?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<string> {
  const interpreter = await python(requirements);
  const running = run(interpreter, [script, ...args], {
    maxBuffer: 2 ** 29,
    env: { ...process.env, PYSPARK_PYTHON: interpreter, SPARK_LOCAL_IP: '127.0.0.1', SPARK_HOME: undefined, ...env },
  });
  // A script that fails before it reads its input is reported by its status, not by the broken pipe.
  running.child.stdin?.on('error', () => {}).end(input);
  return (await running).stdout;
}
