import { checkAll } from '../../protocol/errors.ts';
import type { Position, TopicPartition } from '../../protocol/partition.ts';
import { type GroupOffset, offsetCommitRequest, offsetFetchRequest } from '../../protocol/requests/group-offsets.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { Assignment } from './member.ts';

/**
 * The group's offsets, for the partitions that have one. Throws a fault while an open transaction may yet change any of
 * them.
 */
export async function committedOffsets(
  cluster: Cluster,
  assignment: Assignment,
  partitions: readonly TopicPartition[],
  exactlyOnce: boolean,
): Promise<Position[]> {
  const { groupId: group } = assignment;
  const reply = await assignment.call(offsetFetchRequest(group, partitions, exactlyOnce));
  checkAll([reply, ...reply.partitions], `read the offsets of the group ${group}`, { group });
  return reply.partitions
    .filter(({ offset }) => offset >= 0)
    .map(({ topic, partition, offset, epoch, metadata }) => {
      const [clusterId, topicId] = metadata.split('/');
      // A mirror translates offsets for its own copy of a topic, where the other cluster's ids and epochs mean nothing.
      return {
        topic,
        partition,
        offset,
        ...(clusterId === cluster.topology.clusterId && { epoch, topicId: topicId || undefined }),
      };
    });
}

export async function commitOffsets(
  cluster: Cluster,
  assignment: Assignment,
  positions: readonly Position[],
): Promise<void> {
  const { groupId: group } = assignment;
  const replies = await assignment.call(offsetCommitRequest(assignment, groupOffsets(cluster, positions)));
  checkAll(replies, `commit the offsets of the group ${group}`, { group });
}

/** An offset is stored with its topic's id, since a group knows its topics only by name. */
export function groupOffsets(cluster: Cluster, positions: readonly Position[]): GroupOffset[] {
  return positions.map((at) => ({ ...at, metadata: `${cluster.topology.clusterId}/${at.topicId ?? ''}` }));
}
