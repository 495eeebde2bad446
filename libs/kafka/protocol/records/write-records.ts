import type { ByteSlices } from '../../../frame/index.ts';
import type { ProducerIdentity } from '../requests/produce.ts';
import { writeInt64 } from '../wire.ts';
import { ATTRIBUTES, checksumOf, HEADER, MAGIC, varintSize, writeVarint } from './batch-format.ts';
import type { Codec } from './compression.ts';

/** Records to write, row for row. */
export interface OutgoingRecords {
  readonly values: ByteSlices;
  readonly keys?: ByteSlices;
  /** As on the wire, count first. */
  readonly headers?: ByteSlices;
}

/** The attributes and the time delta: one zero byte each, since a batch's records share its time. */
const FIXED_BYTES = 2;
/** Up to this length a loop beats the cost of calling into the runtime. */
const SHORT_COPY = 256;

/**
 * Writes record batches in one pass, each into a buffer of exactly its size. kafkajs gives each record and each header
 * a buffer of its own, and never splits a batch that is too large for the topic.
 */
export class RecordWriter {
  readonly #keys: Field;
  readonly #values: Field;
  readonly #headers: Field;
  /** By row, the bytes of the key, value and headers with their lengths. */
  readonly #sizes: Int32Array;

  constructor({ keys, values, headers }: OutgoingRecords) {
    const length = values.starts.length;
    const absent = (): ByteSlices => {
      const nowhere = new Int32Array(length).fill(-1);
      return { bytes: values.bytes, starts: nowhere, ends: nowhere };
    };
    this.#keys = new Field(keys ?? absent());
    this.#values = new Field(values);
    this.#headers = new Field(headers ?? absent());
    this.#sizes = new Int32Array(length);
    for (let row = 0; row < length; row++)
      this.#sizes[row] = this.#keys.size(row) + this.#values.size(row) + Math.max(1, this.#headers.length(row));
  }

  /** The size of a batch that holds this row alone. */
  sizeAlone(row: number): number {
    return HEADER.size + this.#sizeAt(row, 0);
  }

  /**
   * The rows, in order, as batches of at most `maxBytes`, but never of less than one record. Each batch still needs
   * `setProducerState`.
   */
  batches(rows: Int32Array, maxBytes: number, codec: Codec): Buffer[] {
    const batches: Buffer[] = [];
    for (let first = 0, end = 0; first < rows.length; first = end) {
      let size: number = HEADER.size;
      for (; end < rows.length; end++) {
        const grown = size + this.#sizeAt(rows[end], end - first);
        if (grown > maxBytes && end > first) break;
        size = grown;
      }
      const batch = Buffer.allocUnsafe(size);
      this.#fill(batch, rows.subarray(first, end));
      batches.push(withHeader(batch, end - first, codec));
    }
    return batches;
  }

  #sizeAt(row: number, index: number): number {
    const body = FIXED_BYTES + varintSize(index) + this.#sizes[row];
    return varintSize(body) + body;
  }

  #fill(batch: Buffer, rows: Int32Array): void {
    const view = viewOf(batch);
    const [keys, values, headers, sizes] = [this.#keys, this.#values, this.#headers, this.#sizes];
    let at: number = HEADER.size;
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index];
      at = writeVarint(batch, at, FIXED_BYTES + varintSize(index) + sizes[row]);
      view.setInt16(at, 0);
      at = writeVarint(batch, at + FIXED_BYTES, index);
      at = keys.copy(row, batch, view, writeVarint(batch, at, keys.length(row)));
      at = values.copy(row, batch, view, writeVarint(batch, at, values.length(row)));
      if (headers.length(row) > 1) at = headers.copy(row, batch, view, at);
      else batch[at++] = 0;
    }
  }
}

class Field {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;

  constructor({ bytes, starts, ends }: ByteSlices) {
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
    this.#starts = starts;
    this.#ends = ends;
  }

  /** -1 for null. */
  length(row: number): number {
    return this.#starts[row] < 0 ? -1 : this.#ends[row] - this.#starts[row];
  }

  size(row: number): number {
    const length = this.length(row);
    return varintSize(length) + Math.max(0, length);
  }

  /** Returns where the copy ends. */
  copy(row: number, target: Buffer, view: DataView, start: number): number {
    let from = this.#starts[row];
    if (from < 0) return start;
    const end = this.#ends[row];
    if (end - from > SHORT_COPY) return start + this.#bytes.copy(target, start, from, end);
    const source = this.#view;
    let at = start;
    for (; from + 8 <= end; from += 8, at += 8) {
      view.setInt32(at, source.getInt32(from, true), true);
      view.setInt32(at + 4, source.getInt32(from + 4, true), true);
    }
    while (from < end) view.setUint8(at++, source.getUint8(from++));
    return at;
  }
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function withHeader(plain: Buffer, count: number, codec: Codec): Buffer {
  const records = plain.subarray(HEADER.size);
  const compressed = codec.compress(records);
  // Records that compression would enlarge go as they are, so a batch that fitted its limit still does.
  const shrank = compressed.length < records.length;
  const batch = shrank ? Buffer.concat([plain.subarray(0, HEADER.size), compressed]) : plain;
  const now = Date.now();
  writeInt64(batch, 0, HEADER.baseOffset);
  batch.writeInt32BE(batch.length - HEADER.leaderEpoch, HEADER.length);
  batch.writeInt32BE(-1, HEADER.leaderEpoch);
  batch[HEADER.magic] = MAGIC;
  batch.writeInt16BE(shrank ? codec.id : 0, HEADER.attributes);
  batch.writeInt32BE(count - 1, HEADER.lastOffsetDelta);
  writeInt64(batch, now, HEADER.baseTimestamp);
  writeInt64(batch, now, HEADER.maxTimestamp);
  batch.writeInt32BE(count, HEADER.count);
  return batch;
}

/**
 * Writes the producer's id, epoch and sequence number and the checksum into a batch, and returns the sequence number
 * for that producer's next batch on the partition.
 */
export function setProducerState(batch: Buffer, producer: ProducerIdentity, sequence: number): number {
  const codec = batch.readInt16BE(HEADER.attributes) & ATTRIBUTES.codec;
  batch.writeInt16BE(codec | (producer.transactionalId === null ? 0 : ATTRIBUTES.transactional), HEADER.attributes);
  writeInt64(batch, producer.producerId, HEADER.producerId);
  batch.writeInt16BE(producer.producerEpoch, HEADER.producerEpoch);
  batch.writeInt32BE(sequence, HEADER.baseSequence);
  batch.writeUInt32BE(checksumOf(batch), HEADER.crc);
  return (sequence + batch.readInt32BE(HEADER.count)) % 2 ** 31;
}
