import { dataFolder, type KafkaCluster, type RedisServer, startKafka, startRedis } from '../stack/index.ts';
import { type Answers, publishModels } from './models.ts';

/** Three brokers behind proxies, and a Redis that holds the models. */
export interface Servers {
  kafka: KafkaCluster;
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
    startKafka({ release, nodes: 3, proxied: true, properties: PROPERTIES }),
    startRedis(),
  ]);
  const stop = () => Promise.all([kafka.stop(), redis.stop()]).then(folder.remove);
  const answers = await publishModels(redis.url, folder.path);
  return { kafka, redis, answers, folder: folder.path, undelayed: [], stop };
}
