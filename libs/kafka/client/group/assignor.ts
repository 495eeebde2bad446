/* How a group's leader shares out the partitions, and the messages that members pass through the coordinator. */
import { randomInt } from 'node:crypto';
import type { TopicPartition } from '../../protocol/partition.ts';
import { WireReader, WireWriter } from '../../protocol/wire.ts';

export interface Subscription {
  readonly topics: readonly string[];
  /** The most members that the group has had at once, as far as this member knows. */
  readonly peakMembers: number;
  /** The member asks that one member reads every partition. */
  readonly wantsSoleOwner?: boolean;
  /** How many partitions the member was last given, and in which generation. Absent if it was given none. */
  readonly owned?: { readonly partitions: number; readonly generation: number };
}

export interface MemberAssignment {
  readonly partitions: readonly TopicPartition[];
  /** Absent when the leader is a scorer of the first release. `members` counts those that share the partitions. */
  readonly group?: { readonly members: number; readonly peakMembers: number };
  /** One member has every partition, and the others stand by. */
  readonly soleOwner?: boolean;
}

/**
 * The layout of Kafka's own consumers, so that Kafka's tools can show who owns what. Scoreline's additions go in the
 * layout's user data, as 32-bit numbers. New numbers go at the end, where earlier releases do not look.
 */
const LAYOUT_VERSION = 0;
const VERSION_BYTES = 2;
const SOLE_OWNER_FLAG = 1;

/**
 * Gives each partition to the member with the fewest so far, among those that read its topic. If any member wants a
 * sole owner, only one member takes part.
 */
export function assignPartitions(
  partitions: readonly TopicPartition[],
  subscriptions: ReadonlyMap<string, Subscription>,
): Map<string, MemberAssignment> {
  const soleOwner = [...subscriptions.values()].some((member) => member.wantsSoleOwner);
  const ids = [...subscriptions.keys()].sort();
  const owners = soleOwner ? [chooseSoleOwner(subscriptions)] : ids;
  const assigned = new Map(owners.map((member): [string, TopicPartition[]] => [member, []]));
  for (const partition of partitions) {
    const readers = [...assigned].filter(([member]) => subscriptions.get(member)?.topics.includes(partition.topic));
    if (readers.length === 0) continue;
    readers.reduce((least, next) => (next[1].length < least[1].length ? next : least))[1].push(partition);
  }
  const peakMembers = Math.max(ids.length, ...[...subscriptions.values()].map((member) => member.peakMembers));
  const group = { members: owners.length, peakMembers };
  return new Map(ids.map((member) => [member, { partitions: assigned.get(member) ?? [], group, soleOwner }]));
}

/**
 * The member that owns most partitions keeps them, since it has the state. A claim from an older generation is that of a
 * member which was replaced. Before either comes the member that reads most topics, so that none is left unread.
 */
function chooseSoleOwner(subscriptions: ReadonlyMap<string, Subscription>): string {
  const [[owner]] = [...subscriptions].sort(
    ([idOfA, a], [idOfB, b]) =>
      b.topics.length - a.topics.length ||
      (b.owned?.generation ?? -1) - (a.owned?.generation ?? -1) ||
      (b.owned?.partitions ?? 0) - (a.owned?.partitions ?? 0) ||
      Number(b.wantsSoleOwner ?? false) - Number(a.wantsSoleOwner ?? false) ||
      (idOfA < idOfB ? -1 : 1),
  );
  return owner;
}

/**
 * The bytes differ every time, so that every join starts a new generation. That voids any request that the last
 * generation left in flight.
 */
export function encodeSubscription({ topics, peakMembers, wantsSoleOwner, owned }: Subscription): Buffer {
  const out = new WireWriter('classic').int16(LAYOUT_VERSION);
  out.array(topics, (topic) => out.string(topic));
  const flags = wantsSoleOwner ? SOLE_OWNER_FLAG : 0;
  const userData = int32s(peakMembers, randomInt(2 ** 31), flags, owned?.partitions ?? 0, owned?.generation ?? 0);
  return Buffer.concat(out.bytes(userData).finish());
}

export function decodeSubscription(bytes: Buffer): Subscription {
  const from = new WireReader(bytes, 'classic').skip(VERSION_BYTES);
  const topics = from.structs(() => from.string());
  const [peakMembers = 0, , flags = 0, partitions = 0, generation = 0] = readInt32s(from.bytes());
  return {
    topics,
    peakMembers,
    ...(flags & SOLE_OWNER_FLAG && { wantsSoleOwner: true }),
    ...(partitions > 0 && { owned: { partitions, generation } }),
  };
}

/**
 * The user data has a second use. Kafka 4 converts a group to its new protocol when a consumer with
 * `group.protocol=consumer` joins, and gives that consumer partitions, but not if an assignment has user data.
 */
export function encodeAssignment({ partitions, group, soleOwner }: MemberAssignment): Buffer {
  const out = new WireWriter('classic').int16(LAYOUT_VERSION).partitions(partitions, () => {});
  const userData = group ? int32s(group.members, group.peakMembers, soleOwner ? SOLE_OWNER_FLAG : 0) : Buffer.of();
  return Buffer.concat(out.bytes(userData).finish());
}

export function decodeAssignment(bytes: Buffer): MemberAssignment {
  if (bytes.length === 0) return { partitions: [] };
  const from = new WireReader(bytes, 'classic').skip(VERSION_BYTES);
  const partitions = from.partitions(() => ({}));
  const userData = readInt32s(from.bytes());
  if (userData.length < 2) return { partitions };
  const [members, peakMembers, flags = 0] = userData;
  return { partitions, group: { members, peakMembers }, soleOwner: (flags & SOLE_OWNER_FLAG) !== 0 };
}

/**
 * The assigned partitions whose transactional ids a past member may have used. A member writes with the id of its first
 * partition, and `assignPartitions` gives the first partitions one to each member. So only as many ids have ever been
 * used as the group has had members, however many partitions there are. A sole owner claims all of those ids.
 */
export function partitionsWithUsedIds({ partitions, group }: MemberAssignment): readonly TopicPartition[] {
  return group ? partitions.slice(0, Math.ceil(group.peakMembers / group.members)) : partitions;
}

function readInt32s(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length >> 2 }, (_, index) => bytes.readInt32BE(4 * index));
}

function int32s(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeInt32BE(value, 4 * index);
  return bytes;
}
