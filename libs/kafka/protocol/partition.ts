import { groupBy } from '../../core/index.ts';

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
  /** Tells the topic from an earlier topic of the same name. Brokers before Kafka 2.8 give none. */
  readonly topicId?: string;
}

/** The offset of the next record to read from a partition. */
export interface Position extends TopicPartition {
  readonly offset: number;
  /** The leader epoch of the record before `offset`, by which a new leader can say whether it still has that record. */
  readonly epoch?: number;
}

/** A partition's name in ranges, ids and messages, and its key in maps. A topic's name cannot hold a colon. */
export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}:${partition}`;
}

/** The nesting that every Kafka request uses: topics, each with its partitions. */
export function byTopic<T extends TopicPartition>(items: Iterable<T>): { topic: string; partitions: T[] }[] {
  return [...groupBy(items, (item) => item.topic)].map(([topic, partitions]) => ({ topic, partitions }));
}

export function offsetsByPartition(positions: readonly Position[]): Map<string, number> {
  return new Map(positions.map((position) => [partitionName(position), position.offset]));
}
