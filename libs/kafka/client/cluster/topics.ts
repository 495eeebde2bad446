import { ScorelineError } from '../../../core/index.ts';
import { kafkajsRequest } from '../../kafkajs/requests.ts';
import { CODES, codeName } from '../../protocol/error-codes.ts';
import { check, KafkaFault, type Subject } from '../../protocol/errors.ts';
import { metadataRequest } from '../../protocol/requests/metadata.ts';
import type { Cluster } from './cluster.ts';
import { isSameTopic } from './topology.ts';

/** The replication factor, and any option that is absent, is the broker's default. */
export interface NewTopicOptions {
  readonly partitions?: number;
  readonly maxMessageBytes?: number;
  /** Any other settings, by Kafka's names. */
  readonly config?: Readonly<Record<string, string>>;
}

/** What a topic accepts. */
export interface TopicConfig {
  readonly maxMessageBytes: number;
  /** Set once a smaller batch than `maxMessageBytes` has been refused. */
  readonly maxBatchBytes?: number;
  /** A compacted topic refuses a record with no key. */
  readonly needsKeys: boolean;
}

const DEFAULT_MAX_MESSAGE_BYTES = 1_048_588;
const TOPIC_RESOURCE = 2;
const CREATE_TIMEOUT_MS = 10_000;
const RETRY_OPTIONS = { timeoutMs: 30_000 };

/** Any other error from creating a topic is final. */
const RETRIABLE_CODES: number[] = [CODES.REQUEST_TIMED_OUT, CODES.NOT_CONTROLLER, CODES.THROTTLING_QUOTA_EXCEEDED];

/** Returns once the topic exists, with whether it had to be created. */
export async function ensureTopic(
  cluster: Cluster,
  topic: string,
  operation: Subject['operation'],
  newTopic: NewTopicOptions = {},
): Promise<boolean> {
  await cluster.connect();
  let created = false;
  await cluster.retry(async () => {
    await cluster.watch([topic], operation);
    // The broker that was asked may not have heard of the topic yet.
    if (cluster.partitionCount(topic) === 0) await cluster.refreshFromMajority();
    if (cluster.partitionCount(topic) === 0 && !created) {
      await createTopic(cluster, topic, newTopic);
      created = true;
      await cluster.watch([topic], operation);
    }
    if (cluster.partitionCount(topic) === 0) throw new KafkaFault(`the topic ${topic} has not appeared`);
  }, RETRY_OPTIONS);
  return created;
}

/** Whether the topic exists. If it does, the cluster keeps its metadata fresh. */
export async function hasTopic(cluster: Cluster, topic: string): Promise<boolean> {
  await cluster.connect();
  await cluster.retry(() => cluster.watch([topic]), RETRY_OPTIONS);
  if (cluster.partitionCount(topic) === 0) await cluster.refreshFromMajority();
  return cluster.partitionCount(topic) > 0;
}

/** Whether a broker says that the topic which had this id is gone. The cluster's own metadata never forgets a topic. */
export async function isTopicGone(cluster: Cluster, topic: string, id: string | undefined): Promise<boolean> {
  const reply = await cluster.callAny(metadataRequest([topic])).catch(() => undefined);
  const found = reply?.topics.get(topic);
  // A broker that has only just started knows of no brokers, and of no topics.
  if (!found || reply?.brokers.size === 0) return false;
  return found.code === CODES.UNKNOWN_TOPIC_OR_PARTITION || (found.code === 0 && !isSameTopic(found, { id }));
}

async function createTopic(
  cluster: Cluster,
  topic: string,
  { partitions, maxMessageBytes, config }: NewTopicOptions,
): Promise<void> {
  const settings = { ...config, ...(maxMessageBytes ? { 'max.message.bytes': String(maxMessageBytes) } : {}) };
  const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value }));
  const topics = [{ topic, numPartitions: partitions, configEntries }];
  const reply = await cluster.callController(kafkajsRequest('createTopics', { topics, timeout: CREATE_TIMEOUT_MS }));
  const [{ errorCode, errorMessage }] = reply.topicErrors;
  if (errorCode === 0) cluster.logger.info({ topic }, `Created the topic ${topic}`);
  else if (RETRIABLE_CODES.includes(errorCode)) check(errorCode, `create the topic ${topic}`);
  else if (errorCode !== CODES.TOPIC_ALREADY_EXISTS) {
    const acl =
      errorCode === CODES.TOPIC_AUTHORIZATION_FAILED ? `, or give the user the ACL Create on the topic ${topic}` : '';
    throw new ScorelineError(
      'SERVER_REFUSED',
      `The topic ${topic} does not exist, and Kafka refused to create it (${errorMessage ?? codeName(errorCode)}). Check its name, or create it${acl}.`,
    );
  }
}

/** The names of all the topics that this user may see. */
export async function listTopics(cluster: Cluster): Promise<string[]> {
  return [...(await cluster.callAny(metadataRequest('all'))).topics.keys()];
}

/** Undefined if this user may not read the topic's settings. */
export function describeTopicConfig(cluster: Cluster, topic: string): Promise<TopicConfig | undefined> {
  const resources = [{ type: TOPIC_RESOURCE, name: topic, configNames: ['max.message.bytes', 'cleanup.policy'] }];
  return cluster.retry(async () => {
    const reply = await cluster.callAny(kafkajsRequest('describeConfigs', { resources }));
    const [{ errorCode, configEntries }] = reply.resources;
    // A broker may not have heard of a new topic yet.
    if (errorCode === CODES.UNKNOWN_TOPIC_OR_PARTITION) check(errorCode, `read the settings of ${topic}`);
    if (errorCode !== 0) return undefined;
    const settings = new Map(configEntries.map((entry) => [entry.configName, entry.configValue]));
    return {
      maxMessageBytes: Number(settings.get('max.message.bytes') ?? DEFAULT_MAX_MESSAGE_BYTES),
      needsKeys: settings.get('cleanup.policy')?.includes('compact') ?? false,
    };
  }, RETRY_OPTIONS);
}

export const DEFAULT_TOPIC_CONFIG: TopicConfig = { maxMessageBytes: DEFAULT_MAX_MESSAGE_BYTES, needsKeys: false };
