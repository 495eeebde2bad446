import { run } from './fetch.ts';
import { kafkaClassPath } from './releases.ts';

const JVM_FLAGS = {
  light: ['-Xms64m', '-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'],
  full: ['-Xms1g', '-Xmx1g', '-XX:+UseG1GC', '-XX:MaxGCPauseMillis=20'],
};

/** The loggers that say when a server is up. */
const ANNOUNCERS = [
  'kafka.server.KafkaRaftServer',
  'kafka.server.KafkaServer',
  'org.apache.zookeeper.server.NIOServerCnxnFactory',
];

const LOG_FLAGS = ['defaultLogLevel=warn', 'showDateTime=true', ...ANNOUNCERS.map((name) => `log.${name}=info`)].map(
  (setting) => `-Dorg.slf4j.simpleLogger.${setting}`,
);

export interface JavaOptions {
  /** `light` (default) starts quickly in little memory. `full` has the optimising compiler and Kafka's own heap size. */
  jvm?: keyof typeof JVM_FLAGS;
  /** Default: the newest, whose tools work with every broker. */
  release?: string;
}

/** The arguments of `java` that run a class of Kafka's, such as `org.apache.kafka.tools.TopicCommand`. */
export async function javaArgs(mainClass: string, { jvm = 'light', release }: JavaOptions = {}): Promise<string[]> {
  const flags = ['-XX:-UsePerfData', '-Dzookeeper.admin.enableServer=false', ...LOG_FLAGS];
  return [...JVM_FLAGS[jvm], ...flags, '-cp', await kafkaClassPath(release), mainClass];
}

/** Runs one of Kafka's own tools to its end, and gives its output. */
export async function kafkaTool(mainClass: string, args: readonly string[], release?: string): Promise<string> {
  return run('java', [...(await javaArgs(mainClass, { release })), ...args]);
}
