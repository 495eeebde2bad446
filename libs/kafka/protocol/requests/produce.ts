import type { TopicPartition } from '../partition.ts';
import { type PartitionReply, type Request, versionRange, WireReader, WireWriter } from '../wire.ts';

/** A record batch on its way to a partition. */
export interface PartitionBatch extends TopicPartition {
  readonly batch: Buffer;
}

export interface ProducerIdentity {
  readonly transactionalId: string | null;
  readonly producerId: number;
  readonly producerEpoch: number;
}

export interface ProducedPartition extends PartitionReply {
  /** Why the broker refused a record, if it says. */
  readonly reason: string;
}

const SINCE = { logStart: 5, reasons: 8 };

/** A request carries at most one batch for each partition. */
export function produceRequest(
  transactionalId: string | null,
  recordBatches: readonly PartitionBatch[],
  timeoutMs: number,
): Request<ProducedPartition[]> {
  return {
    name: 'Produce',
    key: 0,
    versions: versionRange(3, 8),
    encode() {
      const allReplicas = -1;
      const out = new WireWriter('classic').string(transactionalId).int16(allReplicas).int32(timeoutMs);
      return out.partitions(recordBatches, ({ batch }) => out.bytes(batch)).finish();
    },
    decode(payload, version) {
      const [offsetAndTime, logStart, recordIndex] = [16, version >= SINCE.logStart ? 8 : 0, 4];
      const from = new WireReader(payload, 'classic');
      const reply = from.partitions(() => {
        const code = from.int16();
        from.skip(offsetAndTime + logStart);
        if (version < SINCE.reasons) return { code, reason: '' };
        const [ofRecord] = from.structs(() => from.skip(recordIndex).string());
        const ofBatch = from.string();
        return { code, reason: ofRecord || ofBatch };
      });
      return { reply, throttleMs: from.int32() };
    },
  };
}
