import { groupBy } from '../../../core/index.ts';
import { check, KafkaFault } from '../../protocol/errors.ts';
import { type Position, partitionName, type TopicPartition } from '../../protocol/partition.ts';
import type { PartitionAtEpoch } from '../../protocol/requests/fetch.ts';
import {
  epochEndRequest,
  type ListedOffset,
  type LogBound,
  listOffsetsRequest,
} from '../../protocol/requests/log-offsets.ts';
import type { Request } from '../../protocol/wire.ts';
import { awaitAll } from '../retry.ts';
import type { Cluster } from './cluster.ts';

/** The earliest, last stable or end offset of each partition. */
export function listOffsets(
  cluster: Cluster,
  partitions: readonly TopicPartition[],
  bound: LogBound,
): Promise<Position[]> {
  return askLeaders(cluster, partitions, `find the ${bound} offset of`, (ofLeader) =>
    listOffsetsRequest(ofLeader, bound),
  );
}

/**
 * The last stable offsets, none of them older than this call. A deposed leader that does not know it yet would give an
 * old offset with no error, so the other brokers are asked meanwhile who leads.
 */
export async function currentStableOffsets(
  cluster: Cluster,
  partitions: readonly TopicPartition[],
): Promise<Position[]> {
  const { topology } = cluster;
  const asked = partitions.map((at) => topology.leaderOf(at));
  const [ends] = await Promise.all([listOffsets(cluster, partitions, 'stable'), cluster.refreshFromMajority()]);
  const moved = partitions.find((at, index) => {
    const { node, epoch } = topology.leaderOf(at);
    return node !== asked[index].node || epoch !== asked[index].epoch;
  });
  if (moved) throw new KafkaFault(`${partitionName(moved)} has a new leader`);
  return ends;
}

/** Where each position's epoch ends in the leader's log. The offset is -1 if the leader does not know that epoch. */
export function epochEnds(cluster: Cluster, positions: readonly Position[]): Promise<Position[]> {
  return askLeaders(cluster, positions, 'check the position in', epochEndRequest);
}

async function askLeaders<P extends TopicPartition>(
  cluster: Cluster,
  partitions: readonly P[],
  action: string,
  requestFor: (ofLeader: (P & PartitionAtEpoch)[]) => Request<ListedOffset[]>,
): Promise<Position[]> {
  const ask = async ([leader, ofLeader]: [number, P[]]): Promise<Position[]> => {
    const ids = new Map(ofLeader.map(({ topic }) => [topic, cluster.topology.idOf(topic)]));
    const request = requestFor(ofLeader.map((at) => cluster.withLeaderEpoch(at)));
    const replies = await cluster.callLeader(leader, ofLeader[0], 'control', request);
    return replies.map(({ code, ...at }) => {
      check(code, `${action} ${partitionName(at)}`, at);
      return { ...at, topicId: ids.get(at.topic) };
    });
  };
  try {
    return (await awaitAll([...groupBy(partitions, (at) => cluster.leaderOf(at))].map(ask))).flat();
  } catch (error) {
    await cluster.refresh();
    throw error;
  }
}
