import type { TopicPartition } from '../partition.ts';
import {
  encodingOf,
  NO_EPOCH,
  type PartitionReply,
  type Request,
  versionRange,
  WireReader,
  WireWriter,
} from '../wire.ts';

/** A partition, with the epoch of the leader that is being asked. A broker at another epoch refuses (KIP-320). */
export interface PartitionAtEpoch extends TopicPartition {
  readonly leaderEpoch: number | undefined;
}

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

export interface FetchedPartition extends PartitionReply {
  /** Where a `read_committed` reader must stop for now. */
  readonly stableOffset: number;
  readonly aborted: AbortedTransaction[];
  /** Record batches as they lie in the log. The last may be cut short. */
  readonly log: Buffer;
  /** The partition was asked for by its topic's id, so it cannot be from another topic of the same name. */
  readonly byId: boolean;
  /** The leader sent no records, and wants them read from a follower. */
  readonly redirected: boolean;
}

export interface FetchOptions {
  readonly waitMs: number;
  readonly bytes: number;
  readonly partitionBytes: number;
  /** Keep to the versions in which a leader cannot redirect. They have no topic ids. */
  readonly leaderOnly: boolean;
}

const SINCE = { logStart: 5, sessions: 7, leaderEpoch: 9, topicId: 13 };
/** Version 10 has zstd. Versions 11 and 12 add only reading from followers. */
const BY_NAME = versionRange(4, 10);
const NONE = -1;

/** kafkajs's Fetch makes several objects for each record. This request leaves the record batches undecoded. */
export function fetchRequest(
  positions: readonly (PartitionAtEpoch & { readonly offset: number })[],
  { waitMs, bytes, partitionBytes, leaderOnly }: FetchOptions,
): Request<FetchedPartition[]> {
  const topicOfId = new Map(positions.map(({ topic, topicId }) => [topicId, topic]));
  return {
    name: 'Fetch',
    key: 1,
    versions: leaderOnly || topicOfId.has(undefined) ? BY_NAME : [...BY_NAME, SINCE.topicId],
    encode(version) {
      const [consumer, minBytes, readCommitted, noSession, noRack] = [-1, 1, 1, 0, ''];
      const byId = version >= SINCE.topicId;
      const out = new WireWriter(encodingOf(version, SINCE.topicId));
      out.int32(consumer).int32(waitMs).int32(minBytes).int32(bytes).int8(readCommitted);
      if (version >= SINCE.sessions) out.int32(noSession).int32(NONE);
      const writePartition = ({ offset, leaderEpoch }: (typeof positions)[number]): void => {
        if (version >= SINCE.leaderEpoch) out.int32(leaderEpoch ?? NO_EPOCH);
        out.int64(offset);
        if (byId) out.int32(NO_EPOCH); // The last epoch fetched, which is for replicas.
        if (version >= SINCE.logStart) out.int64(NONE);
        out.int32(partitionBytes).endStruct();
      };
      out.partitions(positions, writePartition, byId ? 'id' : 'name');
      if (version >= SINCE.sessions) out.array([], () => {}); // Partitions to forget.
      if (byId) out.string(noRack);
      return out.finish();
    },
    decode(payload, version) {
      const [sessionId, highWatermark] = [4, 8];
      const logStart = version >= SINCE.logStart ? 8 : 0;
      const byId = version >= SINCE.topicId;
      const from = new WireReader(payload, encodingOf(version, SINCE.topicId));
      const throttleMs = from.int32();
      const code = version >= SINCE.sessions ? from.int16() : 0;
      if (code !== 0) {
        const nothing = { code, stableOffset: NONE, aborted: [], log: Buffer.of(), byId, redirected: false };
        return { throttleMs, reply: positions.map((at) => ({ ...at, ...nothing })) };
      }
      if (version >= SINCE.sessions) from.skip(sessionId);
      const reply = from.partitions(
        () => ({
          code: from.int16(),
          stableOffset: from.skip(highWatermark).int64(),
          aborted: from.skip(logStart).structs(() => ({ producerId: from.int64(), firstOffset: from.int64() })),
          redirected: byId && from.int32() !== NONE,
          log: from.bytes(),
          byId,
        }),
        () => (byId ? (topicOfId.get(from.uuid()) ?? '') : from.string()),
      );
      return { throttleMs, reply };
    },
  };
}
