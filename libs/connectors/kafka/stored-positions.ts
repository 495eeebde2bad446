import { knownEpoch, NO_EPOCH, type Position, partitionName } from '../../kafka/index.ts';
import type { Positions } from '../contract.ts';

/*
 * A stream that stores its own positions has two entries for a partition: `topic:3` holds the offset, and
 * `topic:3@<topic id>` the leader epoch. The first release stored only the first, and ignores the second.
 */
const KEY = /^([\w.-]+):(\d+)(?:@([\w-]*))?$/;

export function fromStored(stored: Positions): Position[] {
  const keys = Object.keys(stored).map((key) => KEY.exec(key) ?? []);
  const details = new Map(
    keys
      .filter(([, , , id]) => id !== undefined)
      .map(([key, topic, partition, id]) => [
        `${topic}:${partition}`,
        { topicId: id || undefined, epoch: knownEpoch(stored[key]) },
      ]),
  );
  return keys
    .filter(([key, , , id]) => key !== undefined && id === undefined)
    .map(([key, topic, partition]) => ({
      topic,
      partition: Number(partition),
      offset: stored[key],
      ...details.get(key),
    }));
}

export function toStored(positions: Iterable<Position>): Positions {
  return Object.fromEntries(
    [...positions].flatMap((at) => [
      [partitionName(at), at.offset],
      [`${partitionName(at)}@${at.topicId ?? ''}`, at.epoch ?? NO_EPOCH],
    ]),
  );
}
