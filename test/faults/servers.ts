import { dataFolder, type RedisServer, startRedis } from '../../deploy/local/index.ts';
import { type Answers, publishModels } from '../support/passenger-models.ts';
import { type ProxiedCluster, startProxiedKafka } from '../support/proxied-kafka.ts';

/** Three brokers behind proxies, and a Redis that holds the models. */
export interface Servers {
  kafka: ProxiedCluster;
  redis: RedisServer;
  answers: Answers;
  folder: string;
  /** The types of request whose turn to be delayed is still to come. It spans rounds. */
  undelayed: string[];
  stop(): Promise<void>;
}

const PROPERTIES = {
  'broker.session.timeout.ms': 4000,
  'broker.heartbeat.interval.ms': 500,
  'zookeeper.session.timeout.ms': 4000,
  // A witness that asks for a topic which has just been deleted must not bring it back.
  'auto.create.topics.enable': false,
  // So that a broker which has been killed leads partitions again.
  'leader.imbalance.check.interval.seconds': 20,
};

export async function startServers(release?: string): Promise<Servers> {
  const folder = dataFolder();
  const [kafka, redis] = await Promise.all([
    startProxiedKafka({ release, nodes: 3, properties: PROPERTIES }),
    startRedis(),
  ]);
  const stop = () => Promise.all([kafka.stop(), redis.stop()]).then(folder.remove);
  const answers = await publishModels(redis.url, folder.path);
  return { kafka, redis, answers, folder: folder.path, undelayed: [], stop };
}
