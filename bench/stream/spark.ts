import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, fingerprint, mavenJars } from '../../deploy/local/index.ts';
import { PEERS, python, runPython } from '../../test/support/python.ts';
import { type Contender, PARTITIONS, type Sweep, type Tables } from './contender.ts';

const SCRIPT = join(import.meta.dirname, 'peers/spark_job.py');
const CONNECTOR = /kafka|commons-pool2/;

type Options = Record<string, string | number | boolean>;

interface Settings {
  cores: number;
  conf?: Options;
  source?: Options;
  sink?: Options;
  realTime?: boolean;
}

const BULK = {
  source: {
    'kafka.max.poll.records': 10_000,
    'kafka.max.partition.fetch.bytes': 2 ** 22,
    'kafka.receive.buffer.bytes': -1,
  },
  sink: { 'kafka.batch.size': 2 ** 19, 'kafka.linger.ms': 20, 'kafka.send.buffer.bytes': -1 },
};

/** A micro-batch writes two checkpoint files. These make that cheap, or take it off the batch's path. */
const PROMPT = {
  conf: {
    'spark.sql.streaming.checkpointFileManagerClass':
      'org.apache.spark.sql.execution.streaming.checkpointing.FileSystemBasedCheckpointFileManager',
    'spark.sql.streaming.pollingDelay': '1ms',
  },
  source: { 'kafka.fetch.max.wait.ms': 5 },
  sink: { 'kafka.linger.ms': 0 },
};

export interface SparkPeer extends Sweep {
  readonly realTime: Contender;
  /** The saved PipelineModel, and its answers for the sample. */
  readonly model: string;
  readonly expected: readonly number[];
}

export async function sparkPeer(tables: Tables, workload: 'titanic' | 'sentiment' = 'titanic'): Promise<SparkPeer> {
  const interpreter = await python(PEERS.spark4);
  const jarFolder = await mavenJars('spark-kafka', join(import.meta.dirname, 'peers/pom.xml'));
  const jars = readdirSync(jarFolder)
    .filter((name) => CONNECTOR.test(name))
    .map((name) => join(jarFolder, name))
    .join(',');
  const trained = await cached(`bench-spark-${fingerprint(SCRIPT, tables.train, tables.sample)}`, async (folder) => {
    const args = ['train', JSON.stringify({ ...tables, workload, model: join(folder, 'model') })];
    writeFileSync(join(folder, 'expected.json'), await runPython(PEERS.spark4, SCRIPT, { args }));
  });
  const model = join(trained, 'model');
  const expected: number[] = JSON.parse(readFileSync(join(trained, 'expected.json'), 'utf8'));

  const contender = (words: string, settings: Settings): Contender => ({
    settings: words,
    expected,
    command: ({ folder, ...topics }) => ({
      argv: [
        interpreter,
        SCRIPT,
        'score',
        JSON.stringify({
          conf: {},
          source: {},
          sink: {},
          ...settings,
          ...topics,
          workload,
          model,
          jars,
          checkpoint: folder,
        }),
      ],
      env: { PYSPARK_PYTHON: interpreter, SPARK_LOCAL_IP: '127.0.0.1', SPARK_HOME: undefined },
    }),
  });
  return {
    model,
    expected,
    throughput: [
      contender('2 tasks, large fetches and batches', { cores: 2, ...BULK }),
      contender('3 tasks, large fetches and batches', { cores: 3, ...BULK }),
      contender('2 tasks, default Kafka settings', { cores: 2 }),
    ],
    latency: [
      contender('2 tasks, asynchronous progress', {
        cores: 2,
        ...PROMPT,
        sink: { ...PROMPT.sink, asyncProgressTrackingEnabled: true },
      }),
      contender('6 tasks, asynchronous progress', {
        cores: PARTITIONS,
        ...PROMPT,
        sink: { ...PROMPT.sink, asyncProgressTrackingEnabled: true },
      }),
      contender('2 tasks', { cores: 2, ...PROMPT }),
    ],
    // Real-time mode holds a task slot for each partition.
    realTime: contender('6 tasks', { cores: PARTITIONS, ...PROMPT, realTime: true }),
  };
}
