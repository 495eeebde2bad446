import { check, checkAll } from '../errors.ts';
import { byTopic, groupBy, originOf, type Position, type TopicPartition } from '../partition.ts';
import { type Membership, offsetFetchRequest } from '../repairs/requests.ts';
import { stockRequest } from '../repairs/stock-requests.ts';
import type { Cluster } from './cluster.ts';
import { together } from './retry.ts';

const TIMESTAMPS = { earliest: -2, latest: -1 };

/** One end of each partition. `latest` is as far as a `read_committed` reader can go. */
export async function listOffsets(
  cluster: Cluster,
  partitions: readonly TopicPartition[],
  end: keyof typeof TIMESTAMPS,
): Promise<Position[]> {
  const ask = async ([leader, led]: [number, TopicPartition[]]): Promise<Position[]> => {
    const topics = byTopic(led.map((at) => ({ ...at, timestamp: TIMESTAMPS[end] })));
    const { responses } = await cluster.callLeader(leader, led[0], 'control', stockRequest('listOffsets', { topics }));
    return responses.flatMap(({ topic, partitions: answers }) =>
      answers.map(({ partition, errorCode, offset }) => {
        check(errorCode, `find the ${end} offset of ${originOf({ topic, partition })}`);
        return { topic, partition, offset: Number(offset) };
      }),
    );
  };
  try {
    return (await together([...groupBy(partitions, (at) => cluster.leaderOf(at))].map(ask))).flat();
  } catch (error) {
    await cluster.refreshIfPossible();
    throw error;
  }
}

/** The group's offsets, for the partitions that have one. It is a fault while a transaction may yet change any. */
export function committedOffsets(
  cluster: Cluster,
  groupId: string,
  partitions: readonly TopicPartition[],
): Promise<Position[]> {
  return cluster.withCoordinator({ kind: 'group', id: groupId }, 'control', async (call) => {
    const reply = await call(offsetFetchRequest(groupId, partitions));
    checkAll([reply.code, ...reply.partitions.map(({ code }) => code)], `read the offsets of the group ${groupId}`);
    return reply.partitions.filter(({ offset }) => offset >= 0);
  });
}

export function commitOffsets(cluster: Cluster, member: Membership, positions: readonly Position[]): Promise<void> {
  const { groupId, generation: groupGenerationId, memberId } = member;
  return cluster.withCoordinator({ kind: 'group', id: groupId }, 'control', async (call) => {
    const topics = byTopic(positions);
    const { responses } = await call(stockRequest('offsetCommit', { groupId, groupGenerationId, memberId, topics }));
    const codes = responses.flatMap(({ partitions }) => partitions.map(({ errorCode }) => errorCode));
    checkAll(codes, `commit the offsets of the group ${groupId}`);
  });
}
