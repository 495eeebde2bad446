/* How a group's leader shares out the partitions, and the messages that members pass through the coordinator. */
import { randomInt } from 'node:crypto';
import type { TopicPartition } from '../../protocol/partition.ts';
import { WireReader, WireWriter } from '../../protocol/wire.ts';

export interface Subscription {
  readonly topics: readonly string[];
  /** The most members that the group has had at once, as far as this member knows. */
  readonly peakMembers: number;
}

export interface MemberAssignment {
  readonly partitions: readonly TopicPartition[];
  /** Absent when the leader is a scorer of the first release. */
  readonly group?: { readonly members: number; readonly peakMembers: number };
}

/**
 * The layout of Kafka's own consumers, so that Kafka's tools can show who owns what. Scoreline's additions go in the
 * layout's user data.
 */
const LAYOUT_VERSION = 0;
const VERSION_BYTES = 2;

/** Gives each partition to the member with the fewest so far, among those that read its topic. */
export function assignPartitions(
  partitions: readonly TopicPartition[],
  subscriptions: ReadonlyMap<string, Subscription>,
): Map<string, MemberAssignment> {
  const assigned = new Map([...subscriptions.keys()].sort().map((member): [string, TopicPartition[]] => [member, []]));
  for (const partition of partitions) {
    const readers = [...assigned].filter(([member]) => subscriptions.get(member)?.topics.includes(partition.topic));
    readers.reduce((least, next) => (next[1].length < least[1].length ? next : least))[1].push(partition);
  }
  const members = subscriptions.size;
  const peakMembers = Math.max(members, ...[...subscriptions.values()].map((member) => member.peakMembers));
  return new Map([...assigned].map(([member, own]) => [member, { partitions: own, group: { members, peakMembers } }]));
}

/**
 * The bytes differ every time, so that every join starts a new generation. That voids any request that the last
 * generation left in flight.
 */
export function encodeSubscription({ topics, peakMembers }: Subscription): Buffer {
  const out = new WireWriter('classic').int16(LAYOUT_VERSION);
  out.array(topics, (topic) => out.string(topic));
  return Buffer.concat(out.bytes(int32s(peakMembers, randomInt(2 ** 31))).finish());
}

export function decodeSubscription(bytes: Buffer): Subscription {
  const from = new WireReader(bytes, 'classic').skip(VERSION_BYTES);
  const topics = from.structs(() => from.string());
  const userData = from.bytes();
  return { topics, peakMembers: userData.length >= 4 ? userData.readInt32BE() : 0 };
}

/**
 * The user data has a second use. Kafka 4 converts a group to its new protocol when a consumer with
 * `group.protocol=consumer` joins, and gives that consumer partitions, but not if an assignment has user data.
 */
export function encodeAssignment({ partitions, group }: MemberAssignment): Buffer {
  const out = new WireWriter('classic').int16(LAYOUT_VERSION).partitions(partitions, () => {});
  return Buffer.concat(out.bytes(group ? int32s(group.members, group.peakMembers) : Buffer.of()).finish());
}

export function decodeAssignment(bytes: Buffer): MemberAssignment {
  if (bytes.length === 0) return { partitions: [] };
  const from = new WireReader(bytes, 'classic').skip(VERSION_BYTES);
  const partitions = from.partitions(() => ({}));
  const userData = from.bytes();
  if (userData.length < 8) return { partitions };
  return { partitions, group: { members: userData.readInt32BE(0), peakMembers: userData.readInt32BE(4) } };
}

/**
 * The assigned partitions whose transactional ids a past member may have used. A member writes with the id of its first
 * partition, and `assignPartitions` gives the first partitions one to each member. So only as many ids have ever been
 * used as the group has had members, however many partitions there are.
 */
export function partitionsWithUsedIds({ partitions, group }: MemberAssignment): readonly TopicPartition[] {
  return group ? partitions.slice(0, Math.ceil(group.peakMembers / group.members)) : partitions;
}

function int32s(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeInt32BE(value, 4 * index);
  return bytes;
}
