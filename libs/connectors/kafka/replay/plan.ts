import { isSameTopic, listOffsets, offsetsByPartition, type Position, partitionName } from '../../../kafka/index.ts';
import type { ReplayOptions } from '../../log.ts';
import { lookBackFrom, samplerOf } from './look-back.ts';
import type { PartitionRead } from './read.ts';
import type { ReplaySource } from './task.ts';

export interface ReplayPlan {
  readonly reads: readonly PartitionRead[];
  readonly truncated: Set<string>;
}

/** Each partition's oldest and last stable offsets, and its topic's id. */
interface Bounds {
  readonly earliest: Position;
  readonly stable: number;
}

/** Compares what is asked for with what the log still has. */
export async function planReplay(source: ReplaySource, options: ReplayOptions): Promise<ReplayPlan> {
  const { from, to, lookBack, eventTimes, signal } = options;
  const truncated = new Set<string>();
  const hasRecords = (origin: string): boolean => {
    const [start, end] = [from[origin] ?? { ...to[origin], offset: 0 }, to[origin]];
    return start.offset < end.offset || start.identity !== end.identity;
  };
  const origins = Object.keys(to).filter(hasRecords);
  if (origins.length === 0) return { reads: [], truncated };
  const bounds = await source.cluster.retry(() => listBounds(source, new Set(origins)), { signal });

  const planRead = async (origin: string): Promise<PartitionRead[]> => {
    const found = bounds.get(origin);
    const topic = { id: found?.earliest.topicId };
    if (!found || !isSameTopic(topic, { id: to[origin].identity })) {
      truncated.add(origin);
      return [];
    }
    const { earliest, stable } = found;
    const until = Math.min(to[origin].offset, stable);
    let [start, whole] = [earliest.offset, earliest.offset === 0];
    if (origin in from) {
      whole = isSameTopic(topic, { id: from[origin].identity }) && from[origin].offset >= start;
      if (whole) start = from[origin].offset;
    } else if (lookBack !== undefined && eventTimes && start < until) {
      const back = await lookBackFrom(until, start, lookBack, samplerOf(source, earliest, eventTimes, signal));
      [start, whole] = [back.start, whole || back.satisfied];
    }
    if (!whole || until < to[origin].offset) truncated.add(origin);
    return start < until ? [{ start: { ...earliest, offset: start }, until, stable }] : [];
  };
  return { reads: (await Promise.all(origins.map(planRead))).flat(), truncated };
}

/** An origin that no longer exists is left out. */
async function listBounds(
  { cluster, topics }: ReplaySource,
  origins: ReadonlySet<string>,
): Promise<Map<string, Bounds>> {
  await cluster.watch(topics, 'Read');
  // One broker may not know of a topic, and a deposed leader would give a stale end.
  await cluster.refreshFromMajority();
  const existing = topics.filter((topic) => !cluster.topology.isDeleted(topic));
  const partitions = cluster.partitionsOf(existing).filter((at) => origins.has(partitionName(at)));
  const starts = await listOffsets(cluster, partitions, 'earliest');
  const ends = offsetsByPartition(await listOffsets(cluster, partitions, 'stable'));
  return new Map(
    starts.map((earliest) => [partitionName(earliest), { earliest, stable: ends.get(partitionName(earliest)) ?? 0 }]),
  );
}
