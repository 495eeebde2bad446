/*
 * The requests that stand in for kafkajs's. Its Fetch and Produce make several objects for each record, and its offset
 * requests stop short of the versions that fence a member which has lost its partitions (KIP-447).
 */
import type { Position, TopicPartition } from '../partition.ts';
import type { AbortedTransaction } from './abort-filter.ts';
import { type PartitionReply, type Request, WireReader, WireWriter } from './wire.ts';

const THROTTLE_TIME_BYTES = 4;
const NO_LEADER_EPOCH = -1;

export interface FetchedPartition extends PartitionReply {
  /** Where a `read_committed` reader must stop for now. */
  readonly stableOffset: number;
  readonly aborted: AbortedTransaction[];
  /** Record batches as they lie in the log. The last may be cut short. */
  readonly log: Buffer;
}

export interface FetchLimits {
  readonly waitMs: number;
  readonly bytes: number;
  readonly partitionBytes: number;
}

/** Version 10 has zstd, and is the last that only a leader answers: a lagging follower could report a false gap. */
export function fetchRequest(positions: readonly Position[], limits: FetchLimits): Request<FetchedPartition[]> {
  return {
    name: 'Fetch',
    key: 1,
    version: 10,
    encode() {
      const [consumer, minBytes, readCommitted, noSession, noSessionEpoch, noLogStart] = [-1, 1, 1, 0, -1, -1];
      const out = new WireWriter('classic');
      out.int32(consumer).int32(limits.waitMs).int32(minBytes).int32(limits.bytes).int8(readCommitted);
      out.int32(noSession).int32(noSessionEpoch);
      out.partitions(positions, ({ offset }) =>
        out.int32(NO_LEADER_EPOCH).int64(offset).int64(noLogStart).int32(limits.partitionBytes),
      );
      return out.partitions([], () => {}).finish();
    },
    decode(payload) {
      const reply = new WireReader(payload, 'classic').skip(THROTTLE_TIME_BYTES);
      const code = reply.int16();
      if (code !== 0) return positions.map((at) => ({ ...at, code, stableOffset: -1, aborted: [], log: Buffer.of() }));
      const [sessionId, highWatermark, logStart] = [4, 8, 8];
      return reply.skip(sessionId).partitions(() => ({
        code: reply.int16(),
        stableOffset: reply.skip(highWatermark).int64(),
        aborted: reply.skip(logStart).structs(() => ({ producerId: reply.int64(), firstOffset: reply.int64() })),
        log: reply.bytes(),
      }));
    },
  };
}

/** A record batch on its way to a partition. */
export interface Parcel extends TopicPartition {
  readonly batch: Buffer;
}

/** A request carries at most one batch for each partition. */
export function produceRequest(
  transactionalId: string | null,
  parcels: readonly Parcel[],
  timeoutMs: number,
): Request<PartitionReply[]> {
  return {
    name: 'Produce',
    key: 0,
    version: 7,
    encode() {
      const allReplicas = -1;
      const out = new WireWriter('classic').string(transactionalId).int16(allReplicas).int32(timeoutMs);
      return out.partitions(parcels, ({ batch }) => out.bytes(batch)).finish();
    },
    decode(payload) {
      const reply = new WireReader(payload, 'classic');
      const offsetsAndTime = 24;
      return reply.partitions(() => {
        const code = reply.int16();
        reply.skip(offsetsAndTime);
        return { code };
      });
    },
  };
}

/** A member's standing in its group. The coordinator refuses it once the group has moved on. */
export interface Membership {
  readonly groupId: string;
  readonly generation: number;
  readonly memberId: string;
}

export interface ProducerIdentity {
  readonly transactionalId: string | null;
  readonly producerId: number;
  readonly producerEpoch: number;
}

export function txnOffsetCommitRequest(
  producer: ProducerIdentity,
  member: Membership,
  positions: readonly Position[],
): Request<PartitionReply[]> {
  return {
    name: 'TxnOffsetCommit',
    key: 28,
    version: 3,
    encode() {
      const [instanceId, metadata] = [null, null];
      const out = new WireWriter('flexible').string(producer.transactionalId).string(member.groupId);
      out.int64(producer.producerId).int16(producer.producerEpoch);
      out.int32(member.generation).string(member.memberId).string(instanceId);
      out.partitions(positions, ({ offset }) => out.int64(offset).int32(NO_LEADER_EPOCH).string(metadata).endStruct());
      return out.finish();
    },
    decode(payload) {
      const reply = new WireReader(payload, 'flexible').skip(THROTTLE_TIME_BYTES);
      return reply.partitions(() => ({ code: reply.int16() }));
    },
  };
}

/** An offset of -1 means that none is committed. While a transaction holds one, the reply is an error. */
export function offsetFetchRequest(
  groupId: string,
  partitions: readonly TopicPartition[],
): Request<{ code: number; partitions: (Position & PartitionReply)[] }> {
  return {
    name: 'OffsetFetch',
    key: 9,
    version: 7,
    encode() {
      const requireStable = 1;
      const out = new WireWriter('flexible').string(groupId).partitions(partitions, () => {});
      return out.int8(requireStable).finish();
    },
    decode(payload) {
      const reply = new WireReader(payload, 'flexible').skip(THROTTLE_TIME_BYTES);
      const leaderEpoch = 4;
      const committed = reply.partitions(() => {
        const offset = reply.int64();
        reply.skip(leaderEpoch).string();
        return { offset, code: reply.int16() };
      });
      return { partitions: committed, code: reply.int16() };
    },
  };
}
