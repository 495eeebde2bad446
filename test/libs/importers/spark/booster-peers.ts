import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mavenJars } from '../../../../deploy/local/index.ts';
import { scratch } from '../../../support/index.ts';
import type { Context } from '../../../support/needs.ts';
import { onJava8, PEERS, runPython } from '../../../support/python.ts';

interface Peer {
  readonly script: string;
  readonly tolerance: number;
  readonly requirements: readonly string[];
  /** Maven's coordinates. Spark brings whatever else they need. */
  readonly jars?: readonly string[];
  readonly needsJava8?: boolean;
}

const xgboost4j = { script: 'xgboost4j_models.py', tolerance: 1e-6 };
const xgboostPython = { script: 'xgboost_python_models.py', tolerance: 1e-6 };
const synapseml = { script: 'synapseml_models.py', tolerance: 1e-9 };
const spark2 = { requirements: PEERS.spark2, needsJava8: true };

/** By name and release. Each XGBoost4J-Spark here lays out its files, or reads missing values, in its own way. */
export const BOOSTER_PEERS: Readonly<Record<string, Peer>> = {
  'xgboost4j-3.4.0': { ...xgboost4j, requirements: PEERS.spark3, jars: ['ml.dmlc:xgboost4j-spark_2.12:3.4.0'] },
  'xgboost4j-1.7.6': {
    ...xgboost4j,
    requirements: PEERS.spark3,
    jars: ['ml.dmlc:xgboost4j-spark_2.12:1.7.6', 'ml.dmlc:xgboost4j_2.12:1.7.6'],
  },
  'xgboost4j-0.90': {
    ...xgboost4j,
    ...spark2,
    jars: [
      ...['ml.dmlc:xgboost4j-spark:0.90', 'ml.dmlc:xgboost4j:0.90'],
      ...['com.typesafe.akka:akka-actor_2.11:2.3.11', 'com.typesafe:config:1.2.1'],
    ],
  },
  'xgboost-python-3.4.1': { ...xgboostPython, requirements: PEERS.xgboostSpark3 },
  'xgboost-python-1.7.6': { ...xgboostPython, requirements: PEERS.xgboostSpark1 },
  'synapseml-1.0.11': {
    ...synapseml,
    requirements: PEERS.spark3,
    jars: [
      ...['com.microsoft.azure:synapseml-lightgbm_2.12:1.0.11', 'com.microsoft.azure:synapseml-core_2.12:1.0.11'],
      ...['com.microsoft.ml.lightgbm:lightgbmlib:3.3.510', 'io.spray:spray-json_2.12:1.3.5'],
      'org.scalactic:scalactic_2.12:3.2.14',
    ],
  },
  'mmlspark-0.18.1': {
    ...synapseml,
    ...spark2,
    jars: [
      ...['com.microsoft.ml.spark:mmlspark_2.11:0.18.1', 'com.microsoft.ml.lightgbm:lightgbmlib:2.2.350'],
      'io.spray:spray-json_2.11:1.3.2',
    ],
  },
};

/** For `record` and `unpack`, which start from a folder of their own. */
export const recordingOf = (peer: string): string => `../../spark/recorded/${peer}`;

function jarsFolder(peer: string, jars: readonly string[]): Promise<string> {
  const named = (group: string, artifact: string): string =>
    `<groupId>${group}</groupId><artifactId>${artifact}</artifactId>`;
  const alone = `<exclusions><exclusion>${named('*', '*')}</exclusion></exclusions>`;
  const dependencies = jars.map((jar) => {
    const [group, artifact, version] = jar.split(':');
    return `<dependency>${named(group, artifact)}<version>${version}</version>${alone}</dependency>`;
  });
  const project = `<modelVersion>4.0.0</modelVersion>${named('scoreline', 'peer')}<version>1</version>`;
  const pom = join(scratch(), 'pom.xml');
  writeFileSync(pom, `<project>${project}<dependencies>${dependencies.join('')}</dependencies></project>`);
  return mavenJars(peer, pom);
}

/** Runs a script beside the peer. It gets a new folder to write to, the release, the folder of its jars, and `more`. */
export async function runBeside(context: Context, peer: string, script: string, ...more: string[]): Promise<string> {
  const { requirements, jars, needsJava8 } = BOOSTER_PEERS[peer];
  const env = needsJava8 ? onJava8(context) : {};
  const folder = scratch();
  const args = [folder, peer.split('-').at(-1), jars ? await jarsFolder(peer, jars) : '', ...more];
  await runPython(requirements, join(import.meta.dirname, script), { args, env });
  return folder;
}
