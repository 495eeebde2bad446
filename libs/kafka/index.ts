export { Cluster } from './client/cluster/cluster.ts';
export { currentStableOffsets, listOffsets } from './client/cluster/log-offsets.ts';
export {
  DEFAULT_TOPIC_CONFIG,
  describeTopicConfig,
  ensureTopic,
  hasTopic,
  isTopicGone,
  listTopics,
  type NewTopicOptions,
  type TopicConfig,
} from './client/cluster/topics.ts';
export { isSameTopic } from './client/cluster/topology.ts';
export { type Consumer, type ConsumerOptions, ConsumerSession } from './client/consumer/consumer.ts';
export { GroupConsumer } from './client/consumer/group-consumer.ts';
export { StandaloneConsumer } from './client/consumer/standalone-consumer.ts';
export { dataLossError, recreatedMessage, watchForRecreation } from './client/fetch/data-loss.ts';
export { Fetcher } from './client/fetch/fetcher.ts';
export type { PartitionQueues } from './client/fetch/partition-queues.ts';
export type { BatchSize } from './client/fetch/prefetch.ts';
export { readRange } from './client/fetch/read-range.ts';
export { BatchRefused, Producer } from './client/producer/producer.ts';
export { childController } from './client/signals.ts';
export { KAFKA_LIMITS } from './limits.ts';
export { CODES } from './protocol/error-codes.ts';
export { isFault, KafkaFault } from './protocol/errors.ts';
export { partitionOfKey } from './protocol/murmur2.ts';
export { offsetsByPartition, type Position, partitionName, type TopicPartition } from './protocol/partition.ts';
export { COMPRESSIONS, type Codec, type Compression, codecNamed } from './protocol/records/compression.ts';
export type { RecordRun } from './protocol/records/fetched-batch.ts';
export { emptyColumns, headersAt, type RecordColumns, readRecords } from './protocol/records/read-records.ts';
export { encodeHeader, HeaderWriter } from './protocol/records/write-headers.ts';
export { RecordWriter } from './protocol/records/write-records.ts';
export type { PartitionBatch } from './protocol/requests/produce.ts';
export { knownEpoch, NO_EPOCH } from './protocol/wire.ts';
export { type KafkaSettings, kafkaSettings } from './settings.ts';
