import { NO_EPOCH, type PartitionReply, type Request, versionRange, WireReader, WireWriter } from '../wire.ts';
import type { PartitionAtEpoch } from './fetch.ts';

/** `stable` is as far as a `read_committed` reader can go now, and `end` is past open transactions too. */
export type LogBound = 'earliest' | 'stable' | 'end';

export interface ListedOffset extends PartitionReply {
  readonly offset: number;
}

const CONSUMER = -1;
const TIMESTAMPS = { earliest: -2, stable: -1, end: -1 };
const FIRST_WITH_EPOCH = 4;

export function listOffsetsRequest(partitions: readonly PartitionAtEpoch[], bound: LogBound): Request<ListedOffset[]> {
  return {
    name: 'ListOffsets',
    key: 2,
    versions: versionRange(2, 5),
    encode(version) {
      const readCommitted = bound === 'stable' ? 1 : 0;
      const out = new WireWriter('classic').int32(CONSUMER).int8(readCommitted);
      out.partitions(partitions, ({ leaderEpoch }) => {
        if (version >= FIRST_WITH_EPOCH) out.int32(leaderEpoch ?? NO_EPOCH);
        out.int64(TIMESTAMPS[bound]);
      });
      return out.finish();
    },
    decode(payload, version) {
      const [timestamp, epoch] = [8, version >= FIRST_WITH_EPOCH ? 4 : 0];
      const from = new WireReader(payload, 'classic');
      const throttleMs = from.int32();
      const reply = from.partitions(() => {
        const listed = { code: from.int16(), offset: from.skip(timestamp).int64() };
        from.skip(epoch);
        return listed;
      });
      return { throttleMs, reply };
    },
  };
}

/** Where each `epoch` ends in the leader's log, or -1 if the leader does not know that epoch. */
export function epochEndRequest(
  partitions: readonly (PartitionAtEpoch & { readonly epoch?: number })[],
): Request<ListedOffset[]> {
  return {
    name: 'OffsetForLeaderEpoch',
    key: 23,
    // Earlier versions are for replicas, and need a right to the whole cluster.
    versions: [3],
    encode() {
      const out = new WireWriter('classic').int32(CONSUMER);
      out.partitions(partitions, ({ leaderEpoch, epoch }) =>
        out.int32(leaderEpoch ?? NO_EPOCH).int32(epoch ?? NO_EPOCH),
      );
      return out.finish();
    },
    decode(payload) {
      const epoch = 4;
      const from = new WireReader(payload, 'classic');
      const throttleMs = from.int32();
      const reply = from.structs(() => {
        const topic = from.string();
        return from.structs(() => ({
          topic,
          code: from.int16(),
          partition: from.int32(),
          offset: from.skip(epoch).int64(),
        }));
      });
      return { throttleMs, reply: reply.flat() };
    },
  };
}
