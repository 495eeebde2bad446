/* kafkajs's offset requests lack leader epochs, and the versions that fence a past member (KIP-447). */
import type { Position, TopicPartition } from '../partition.ts';
import {
  encodingOf,
  knownEpoch,
  NO_EPOCH,
  type PartitionReply,
  type Request,
  type Throttled,
  versionRange,
  WireReader,
  WireWriter,
} from '../wire.ts';
import type { ProducerIdentity } from './produce.ts';

/** Names a member and its generation. The coordinator refuses requests from a generation that has passed. */
export interface Membership {
  readonly groupId: string;
  readonly generation: number;
  readonly memberId: string;
}

/** A position as a group stores it. `metadata` is free text, which the broker keeps beside the offset. */
export interface GroupOffset extends Position {
  readonly metadata: string;
}

const COMMIT_SINCE = { noRetention: 5, epoch: 6 };
const FETCH_SINCE = { epoch: 5, flexible: 6, requireStable: 7 };

export function offsetCommitRequest(member: Membership, offsets: readonly GroupOffset[]): Request<PartitionReply[]> {
  return {
    name: 'OffsetCommit',
    key: 8,
    versions: versionRange(3, 6),
    encode(version) {
      const brokersRetention = -1;
      const out = new WireWriter('classic').string(member.groupId).int32(member.generation).string(member.memberId);
      if (version < COMMIT_SINCE.noRetention) out.int64(brokersRetention);
      out.partitions(offsets, ({ offset, epoch, metadata }) => {
        out.int64(offset);
        if (version >= COMMIT_SINCE.epoch) out.int32(epoch ?? NO_EPOCH);
        out.string(metadata);
      });
      return out.finish();
    },
    decode: (payload) => readCodes(new WireReader(payload, 'classic')),
  };
}

export function txnOffsetCommitRequest(
  producer: ProducerIdentity,
  member: Membership,
  offsets: readonly GroupOffset[],
): Request<PartitionReply[]> {
  return {
    name: 'TxnOffsetCommit',
    key: 28,
    versions: [3],
    encode() {
      const instanceId = null;
      const out = new WireWriter('flexible').string(producer.transactionalId).string(member.groupId);
      out.int64(producer.producerId).int16(producer.producerEpoch);
      out.int32(member.generation).string(member.memberId).string(instanceId);
      out.partitions(offsets, ({ offset, epoch, metadata }) =>
        out
          .int64(offset)
          .int32(epoch ?? NO_EPOCH)
          .string(metadata)
          .endStruct(),
      );
      return out.finish();
    },
    decode: (payload) => readCodes(new WireReader(payload, 'flexible')),
  };
}

function readCodes(from: WireReader): Throttled<PartitionReply[]> {
  return { throttleMs: from.int32(), reply: from.partitions(() => ({ code: from.int16() })) };
}

/**
 * An offset of -1 means that none is committed. From version 7 the reply is an error while a transaction holds an
 * offset, and exactly once cannot do without that.
 */
export function offsetFetchRequest(
  groupId: string,
  partitions: readonly TopicPartition[],
  exactlyOnce: boolean,
): Request<{ code: number; partitions: (GroupOffset & PartitionReply)[] }> {
  return {
    name: 'OffsetFetch',
    key: 9,
    versions: versionRange(exactlyOnce ? FETCH_SINCE.requireStable : 3, 7),
    encode(version) {
      const requireStable = 1;
      const out = new WireWriter(encodingOf(version, FETCH_SINCE.flexible));
      out.string(groupId).partitions(partitions, () => {});
      if (version >= FETCH_SINCE.requireStable) out.int8(requireStable);
      return out.finish();
    },
    decode(payload, version) {
      const from = new WireReader(payload, encodingOf(version, FETCH_SINCE.flexible));
      const throttleMs = from.int32();
      const committed = from.partitions(() => ({
        offset: from.int64(),
        epoch: version >= FETCH_SINCE.epoch ? knownEpoch(from.int32()) : undefined,
        metadata: from.string(),
        code: from.int16(),
      }));
      return { throttleMs, reply: { partitions: committed, code: from.int16() } };
    },
  };
}
