import { once } from 'node:events';
import { parseArgs } from 'node:util';
import { messageOf } from '../../libs/core/index.ts';
import { DEFAULT_RELEASE, isFree, RELEASES, releaseNamed, startKafka, startRedis } from './index.ts';

const USAGE = `Runs Kafka and Redis on loopback until stopped. Their data is removed at the end.

npm run stack -- [--kafka RELEASE] [--nodes N] [--kafka-port PORT] [--redis-port PORT]

  --kafka       ${RELEASES.join(', ')} (default), or another full version number
  --nodes       Kafka nodes, on consecutive ports (default 1). Three or more give replication 3
  --kafka-port  default 9092
  --redis-port  default 6379`;

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      kafka: { type: 'string', default: DEFAULT_RELEASE },
      nodes: { type: 'string', default: '1' },
      'kafka-port': { type: 'string', default: '9092' },
      'redis-port': { type: 'string', default: '6379' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return console.log(USAGE);
  const whole = (flag: 'nodes' | 'kafka-port' | 'redis-port', max: number) => {
    const value = Number(values[flag]);
    if (Number.isInteger(value) && value >= 1 && value <= max) return value;
    throw new Error(`--${flag} takes a whole number from 1 to ${max}.`);
  };
  const release = releaseNamed(values.kafka);
  const nodes = whole('nodes', 9);
  const kafkaPort = whole('kafka-port', 65_536 - nodes);
  const redisPort = whole('redis-port', 65_535);
  for (const port of [redisPort, ...Array.from({ length: nodes }, (_, index) => kafkaPort + index)]) {
    if (!(await isFree(port)))
      throw new Error(`Port ${port} is in use. Stop what is on it, or give --kafka-port or --redis-port.`);
  }

  console.error(`Starting Redis and ${nodes === 1 ? 'one node' : `${nodes} nodes`} of Kafka ${release}…`);
  const [redis, kafka] = await Promise.all([
    startRedis({ port: redisPort }),
    startKafka({ release, nodes, port: kafkaPort, jvm: nodes === 1 ? 'full' : 'light' }),
  ]);
  const stopped = Promise.race(['SIGINT', 'SIGTERM', 'SIGHUP'].map((signal) => once(process, signal)));
  console.log(`export SCORELINE_BROKERS=${kafka.brokers}\nexport SCORELINE_REGISTRY=${redis.url}`);
  console.error('Ready. Press Ctrl-C to stop.');
  await stopped;
  await Promise.all([kafka.stop(), redis.stop()]);
}

await main().catch((error) => {
  console.error(messageOf(error));
  // Whatever did start ends with this process.
  process.exit(1);
});
