import { check, checkAll } from '../errors.ts';
import { groupBy, originOf, type Position, type TopicPartition } from '../partition.ts';
import type { LedPartition } from '../repairs/requests/fetch.ts';
import { type GroupOffset, offsetCommitRequest, offsetFetchRequest } from '../repairs/requests/group-offsets.ts';
import {
  epochEndRequest,
  type ListedOffset,
  type LogBound,
  listOffsetsRequest,
} from '../repairs/requests/log-offsets.ts';
import type { Request } from '../repairs/wire.ts';
import type { Cluster } from './cluster.ts';
import type { Assignment } from './member.ts';
import { together } from './retry.ts';

/** One bound of each partition. */
export function listOffsets(
  cluster: Cluster,
  partitions: readonly TopicPartition[],
  bound: LogBound,
): Promise<Position[]> {
  return askLeaders(cluster, partitions, `find the ${bound} offset of`, (led) => listOffsetsRequest(led, bound));
}

/** Where each position's epoch ends in the leader's log. The offset is -1 if the leader does not know that epoch. */
export function epochEnds(cluster: Cluster, positions: readonly Position[]): Promise<Position[]> {
  return askLeaders(cluster, positions, 'check the position in', epochEndRequest);
}

async function askLeaders<P extends TopicPartition>(
  cluster: Cluster,
  partitions: readonly P[],
  action: string,
  requestFor: (led: (P & LedPartition)[]) => Request<ListedOffset[]>,
): Promise<Position[]> {
  const ask = async ([leader, led]: [number, P[]]): Promise<Position[]> => {
    const ids = new Map(led.map(({ topic }) => [topic, cluster.topology.idOf(topic)]));
    const request = requestFor(led.map((at) => cluster.withLeaderEpoch(at)));
    const replies = await cluster.callLeader(leader, led[0], 'control', request);
    return replies.map(({ code, ...at }) => {
      check(code, `${action} ${originOf(at)}`, at);
      return { ...at, topicId: ids.get(at.topic) };
    });
  };
  try {
    return (await together([...groupBy(partitions, (at) => cluster.leaderOf(at))].map(ask))).flat();
  } catch (error) {
    await cluster.refresh();
    throw error;
  }
}

/** The group's offsets, for the partitions that have one. It is a fault while a transaction may yet change any. */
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
