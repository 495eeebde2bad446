import { ScorelineError } from '../../core/index.ts';
import { CODES, check, codeName, KafkaFault, type Subject } from '../errors.ts';
import { stockRequest } from '../repairs/stock-requests.ts';
import type { Cluster } from './cluster.ts';

/** What a new topic gets. Whatever is absent, and the replication factor, is the broker's default. */
export interface TopicPlan {
  readonly partitions?: number;
  readonly maxMessageBytes?: number;
}

/** What a topic accepts. */
export interface TopicRules {
  readonly maxMessageBytes: number;
  /** Set once a smaller batch than `maxMessageBytes` has been refused. */
  readonly maxBatchBytes?: number;
  /** A compacted topic refuses a record with no key. */
  readonly needsKeys: boolean;
}

const DEFAULT_MAX_MESSAGE_BYTES = 1_048_588;
const TOPIC_RESOURCE = 2;
const CREATE_TIMEOUT_MS = 10_000;
const patience = { patienceMs: 30_000 };

/** A timeout, a change of controller, and a quota. Any other answer to creating a topic is final. */
const PASSING_CODES = [7, 41, 89];

/** Returns once the topic exists, with whether it had to be created. */
export async function ensureTopic(
  cluster: Cluster,
  topic: string,
  operation: Subject['operation'],
  plan: TopicPlan = {},
): Promise<boolean> {
  await cluster.connect();
  let created = false;
  await cluster.persist(async () => {
    await cluster.watch([topic], operation);
    // The broker that was asked may not have heard of it yet.
    if (cluster.partitionCount(topic) === 0) await cluster.survey();
    if (cluster.partitionCount(topic) === 0 && !created) {
      await createTopic(cluster, topic, plan);
      created = true;
      await cluster.watch([topic], operation);
    }
    if (cluster.partitionCount(topic) === 0) throw new KafkaFault(`the topic ${topic} has not appeared`);
  }, patience);
  return created;
}

async function createTopic(cluster: Cluster, topic: string, { partitions, maxMessageBytes }: TopicPlan): Promise<void> {
  const configEntries = maxMessageBytes ? [{ name: 'max.message.bytes', value: String(maxMessageBytes) }] : [];
  const topics = [{ topic, numPartitions: partitions, configEntries }];
  const reply = await cluster.callController(stockRequest('createTopics', { topics, timeout: CREATE_TIMEOUT_MS }));
  const [{ errorCode, errorMessage }] = reply.topicErrors;
  if (errorCode === 0) cluster.logger.info({ topic }, `Created the topic ${topic}`);
  else if (PASSING_CODES.includes(errorCode)) check(errorCode, `create the topic ${topic}`);
  else if (errorCode !== CODES.topicExists) {
    const acl = errorCode === CODES.topicNotAuthorized ? `, or give the user the ACL Create on the topic ${topic}` : '';
    throw new ScorelineError(
      'SERVER_REFUSED',
      `The topic ${topic} does not exist, and Kafka refused to create it (${errorMessage ?? codeName(errorCode)}). Check its name, or create it${acl}.`,
    );
  }
}

/** Undefined if this user may not read the topic's settings. */
export function readRules(cluster: Cluster, topic: string): Promise<TopicRules | undefined> {
  const resources = [{ type: TOPIC_RESOURCE, name: topic, configNames: ['max.message.bytes', 'cleanup.policy'] }];
  return cluster.persist(async () => {
    const reply = await cluster.callAny(stockRequest('describeConfigs', { resources }));
    const [{ errorCode, configEntries }] = reply.resources;
    // A broker may not have heard of a new topic yet.
    if (errorCode === CODES.unknownTopic) check(errorCode, `read the settings of ${topic}`);
    if (errorCode !== 0) return undefined;
    const settings = new Map(configEntries.map((entry) => [entry.configName, entry.configValue]));
    return {
      maxMessageBytes: Number(settings.get('max.message.bytes') ?? DEFAULT_MAX_MESSAGE_BYTES),
      needsKeys: settings.get('cleanup.policy')?.includes('compact') ?? false,
    };
  }, patience);
}

export const DEFAULT_RULES: TopicRules = { maxMessageBytes: DEFAULT_MAX_MESSAGE_BYTES, needsKeys: false };
