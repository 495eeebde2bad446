import { counted, ScorelineError } from '../../../core/index.ts';
import { KafkaFault } from '../../protocol/errors.ts';
import type { Position } from '../../protocol/partition.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { epochEnds, listOffsets } from '../cluster/log-offsets.ts';
import { isSameTopic } from '../cluster/topology.ts';
import type { Cursor } from './cursor.ts';

/** A position that no longer follows on from the log. */
export interface Loss {
  readonly description: string;
  /** Where reading can go on. Absent if the partition is gone. */
  readonly resume: Position | undefined;
}

/** Why data loss is suspected. `different batch` means that an offset no longer holds the batch that was read there. */
export type SuspectedLoss = 'bad position' | 'different batch';

export function recreatedMessage(topic: string): string {
  return `The topic ${topic} was deleted and made again, and any of its records that had not been read are gone.`;
}

export function dataLossError(description: string): ScorelineError {
  return new ScorelineError(
    'DATA_LOSS',
    `${description} To go on with the records that there are, set source.failOnDataLoss: false.`,
  );
}

/**
 * Finds out whether records were lost at a cursor's position. A deposed leader lacks the newest records too, and to
 * believe it would stop the stream or repeat the partition, so a majority of the brokers are first asked who leads.
 */
export async function findLoss(cluster: Cluster, cursor: Cursor, suspected: SuspectedLoss): Promise<Loss | undefined> {
  const { from, name, offset, epoch } = cursor;
  if (!(await cluster.refreshFromMajority()))
    throw new KafkaFault(`too few brokers answer to check the position in ${name}`);
  if (from.partition >= cluster.partitionCount(from.topic))
    return { description: recreatedMessage(from.topic), resume: undefined };
  const [earliest] = await listOffsets(cluster, [from], 'earliest');
  if (!isSameTopic({ id: from.topicId }, { id: earliest.topicId }))
    return { description: recreatedMessage(from.topic), resume: earliest };

  if (offset < earliest.offset) {
    const removed = `${counted(earliest.offset - offset, 'offset')} of ${name} (${offset} to ${earliest.offset - 1})`;
    return { description: `${removed} were removed before the stream read them.`, resume: earliest };
  }
  if (epoch !== undefined && epoch < (cluster.topology.leaderOf(from).epoch ?? epoch)) {
    const [end] = await epochEnds(cluster, [{ ...from, offset, epoch }]);
    if (end.offset >= 0 && end.offset < offset) {
      const description = `The new leader of ${name} lacks offsets ${end.offset} to ${offset - 1}, which the stream had read: Kafka lost them, as it can in an unclean election.`;
      return { description, resume: { ...end, offset: Math.max(end.offset, earliest.offset) } };
    }
  }
  if (suspected === 'different batch') return { description: recreatedMessage(from.topic), resume: earliest };
  const [end] = await listOffsets(cluster, [from], 'end');
  if (offset <= end.offset) return undefined;
  const description = `The stream is at offset ${offset} of ${name}, past the partition's end: the topic was truncated or made again.`;
  return { description, resume: earliest };
}

/**
 * Calls `onRecreated` when a topic's id changes. A fetch notices that too, but not between two consumer sessions, since
 * Kafka deletes a group's offsets along with the topic.
 */
export function watchForRecreation(
  cluster: Cluster,
  topics: readonly string[],
  onRecreated: (topic: string) => void,
): void {
  const { topology, closed } = cluster;
  const known = topics.map((topic) => ({ topic, id: topology.idOf(topic) }));
  cluster.onRefresh(() => {
    for (const last of known) {
      const { topic } = last;
      const id = topology.idOf(topic);
      if (isSameTopic(last, { id })) continue;
      last.id = id;
      onRecreated(topic);
    }
  }, closed);
}
