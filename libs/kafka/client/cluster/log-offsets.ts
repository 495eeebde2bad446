import { groupBy } from '../../../core/index.ts';
import { check } from '../../protocol/errors.ts';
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
