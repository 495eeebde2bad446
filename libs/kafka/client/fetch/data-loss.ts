import { counted, ScorelineError } from '../../../core/index.ts';
import { KafkaFault } from '../../protocol/errors.ts';
import type { Position } from '../../protocol/partition.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { epochEnds, listOffsets } from '../cluster/log-offsets.ts';
import { isSameTopic } from '../cluster/topology.ts';
import type { Cursor } from './cursor.ts';

/** A position that no longer follows on from the log. */
export interface Loss {
  readonly what: string;
  /** Where reading can go on. Absent if the partition is gone. */
  readonly resume: Position | undefined;
}

/** What made a cursor suspect. `other data` is a batch that is not the one that was read at its offset. */
export type Suspicion = 'position' | 'other data';

export function recreatedMessage(topic: string): string {
  return `The topic ${topic} was deleted and made again, and any of its records that had not been read are gone.`;
}

export function dataLossError(what: string): ScorelineError {
  return new ScorelineError(
    'DATA_LOSS',
    `${what} To go on with the records that there are, set source.failOnDataLoss: false.`,
  );
}

/**
 * Finds out whether records were lost under a cursor. A deposed leader lacks the newest records too, and to believe it
 * would stop the stream or repeat the partition, so a majority of the brokers first say who leads.
 */
export async function findLoss(cluster: Cluster, cursor: Cursor, suspicion: Suspicion): Promise<Loss | undefined> {
  const { from, origin, offset, epoch } = cursor;
  if (!(await cluster.refreshFromMajority()))
    throw new KafkaFault(`too few brokers answer to check the position in ${origin}`);
  if (from.partition >= cluster.partitionCount(from.topic))
    return { what: recreatedMessage(from.topic), resume: undefined };
  const [earliest] = await listOffsets(cluster, [from], 'earliest');
  if (!isSameTopic({ id: from.topicId }, { id: earliest.topicId }))
    return { what: recreatedMessage(from.topic), resume: earliest };

  if (offset < earliest.offset) {
    const removed = `${counted(earliest.offset - offset, 'offset')} of ${origin} (${offset} to ${earliest.offset - 1})`;
    return { what: `${removed} were removed before the stream read them.`, resume: earliest };
  }
  if (epoch !== undefined && epoch < (cluster.topology.leaderOf(from).epoch ?? epoch)) {
    const [end] = await epochEnds(cluster, [{ ...from, offset, epoch }]);
    if (end.offset >= 0 && end.offset < offset) {
      const what = `The new leader of ${origin} lacks offsets ${end.offset} to ${offset - 1}, which the stream had read: Kafka lost them, as it can in an unclean election.`;
      return { what, resume: { ...end, offset: Math.max(end.offset, earliest.offset) } };
    }
  }
  if (suspicion === 'other data') return { what: recreatedMessage(from.topic), resume: earliest };
  const [end] = await listOffsets(cluster, [from], 'end');
  if (offset <= end.offset) return undefined;
  const what = `The stream is at offset ${offset} of ${origin}, past the partition's end: the topic was truncated or made again.`;
  return { what, resume: earliest };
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
    for (const held of known) {
      const { topic } = held;
      const id = topology.idOf(topic);
      if (isSameTopic(held, { id })) continue;
      held.id = id;
      onRecreated(topic);
    }
  }, closed);
}
