import { byTopic, type TopicPartition } from './partition.ts';

/** One call of the Kafka protocol. The connection picks the newest version that the broker takes too. */
export interface Request<Reply> {
  readonly name: string;
  readonly key: number;
  /** In rising order. */
  readonly versions: readonly number[];
  /** The body, in pieces that go to the socket as they are. */
  encode(version: number): Buffer[] | Promise<Buffer[]>;
  decode(payload: Buffer, version: number): Throttled<Reply> | Promise<Throttled<Reply>>;
}

export interface Throttled<Reply> {
  readonly reply: Reply;
  /** For how long the broker will read nothing more from the connection, because a quota was exceeded. */
  readonly throttleMs: number;
}

export function versionRange(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

/** Kafka writes -1 for a leader epoch that is not known. */
export const NO_EPOCH = -1;

export function knownEpoch(epoch: number): number | undefined {
  return epoch < 0 ? undefined : epoch;
}

export interface PartitionReply extends TopicPartition {
  readonly code: number;
}

const TWO_32 = 2 ** 32;

/** Offsets, times and producer ids all fit in a double, so no bigint is needed. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * TWO_32 + bytes.readUInt32BE(at + 4);
}

export function writeInt64(bytes: Buffer, value: number, at: number): void {
  bytes.writeInt32BE(Math.floor(value / TWO_32), at);
  bytes.writeUInt32BE(value >>> 0, at + 4);
}

/**
 * Newer request versions are `flexible`: lengths are varints, and the header and each structure end in a list of
 * tagged fields. The writer and reader hide that difference.
 */
type Encoding = 'classic' | 'flexible';

export function encodingOf(version: number, firstFlexible: number): Encoding {
  return version >= firstFlexible ? 'flexible' : 'classic';
}

const UUID_BYTES = 16;

export class WireWriter {
  readonly #flexible: boolean;
  readonly #pieces: Buffer[] = [];
  #pending: number[] = [];

  constructor(encoding: Encoding) {
    this.#flexible = encoding === 'flexible';
    this.endStruct();
  }

  int8(value: number): this {
    this.#pending.push(value & 0xff);
    return this;
  }

  int16(value: number): this {
    return this.int8(value >> 8).int8(value);
  }

  int32(value: number): this {
    return this.int16(value >> 16).int16(value);
  }

  int64(value: number): this {
    return this.int32(Math.floor(value / TWO_32)).int32(value | 0);
  }

  string(text: string | null): this {
    const bytes = Buffer.from(text ?? '');
    const length = text === null ? -1 : bytes.length;
    if (this.#flexible) this.#compactLength(length);
    else this.int16(length);
    this.#pending.push(...bytes);
    return this;
  }

  uuid(id: string | undefined): this {
    this.#pending.push(...(id === undefined ? Buffer.alloc(UUID_BYTES) : Buffer.from(id, 'base64url')));
    return this;
  }

  /** The bytes may be large, so they are sent from where they lie and not copied. */
  bytes(bytes: Buffer): this {
    this.#length(bytes.length);
    this.#pieces.push(Buffer.from(this.#pending), bytes);
    this.#pending = [];
    return this;
  }

  array<T>(items: readonly T[] | null, write: (item: T) => void): this {
    this.#length(items?.length ?? -1);
    for (const item of items ?? []) write(item);
    return this;
  }

  /** Topics with their partitions. `write` adds what follows each partition's number. */
  partitions<T extends TopicPartition>(
    items: readonly T[],
    write: (item: T) => void,
    by: 'name' | 'id' = 'name',
  ): this {
    return this.array(byTopic(items), ({ topic, partitions }) => {
      (by === 'id' ? this.uuid(partitions[0].topicId) : this.string(topic)).array(partitions, (item) => {
        this.int32(item.partition);
        write(item);
      });
      this.endStruct();
    });
  }

  endStruct(): this {
    return this.#flexible ? this.int8(0) : this;
  }

  finish(): Buffer[] {
    this.endStruct();
    return [...this.#pieces, Buffer.from(this.#pending)];
  }

  #length(length: number): void {
    if (this.#flexible) this.#compactLength(length);
    else this.int32(length);
  }

  #compactLength(length: number): void {
    let rest = length + 1;
    for (; rest > 0x7f; rest >>>= 7) this.int8(rest | 0x80);
    this.int8(rest);
  }
}

export class WireReader {
  readonly #bytes: Buffer;
  readonly #flexible: boolean;
  #at = 0;

  constructor(bytes: Buffer, encoding: Encoding) {
    this.#bytes = bytes;
    this.#flexible = encoding === 'flexible';
    this.#endStruct();
  }

  skip(count: number): this {
    this.#at += count;
    return this;
  }

  int16(): number {
    return this.#bytes.readInt16BE(this.#advance(2));
  }

  int32(): number {
    return this.#bytes.readInt32BE(this.#advance(4));
  }

  int64(): number {
    return readInt64(this.#bytes, this.#advance(8));
  }

  /** Null reads as empty, here and for bytes and arrays. */
  string(): string {
    return this.#take(this.#flexible ? this.#varint() - 1 : this.int16()).toString();
  }

  /** As Kafka's tools print it. All zeros means that there is none. */
  uuid(): string | undefined {
    const id = this.#take(UUID_BYTES);
    return id.some((byte) => byte !== 0) ? id.toString('base64url') : undefined;
  }

  skipInt32s(): this {
    return this.skip(4 * Math.max(0, this.#length()));
  }

  bytes(): Buffer {
    return this.#take(this.#length());
  }

  structs<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.#length(); left > 0; left--) {
      items.push(read());
      this.#endStruct();
    }
    return items;
  }

  /** Topics with their partitions, flattened. `read` takes what follows each partition's number. */
  partitions<T>(read: () => T, readTopic = (): string => this.string()): (TopicPartition & T)[] {
    return this.structs(() => {
      const topic = readTopic();
      return this.structs(() => ({ topic, partition: this.int32(), ...read() }));
    }).flat();
  }

  #endStruct(): void {
    if (!this.#flexible) return;
    for (let tags = this.#varint(); tags > 0; tags--) {
      this.#varint();
      this.skip(this.#varint());
    }
  }

  #length(): number {
    return this.#flexible ? this.#varint() - 1 : this.int32();
  }

  #varint(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.#bytes.readUInt8(this.#advance(1));
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }

  #take(length: number): Buffer {
    return this.#bytes.subarray(this.#advance(Math.max(0, length)), this.#at);
  }

  #advance(count: number): number {
    this.#at += count;
    return this.#at - count;
  }
}
