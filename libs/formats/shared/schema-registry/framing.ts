import type { ByteSlices } from '../../../frame/index.ts';
import { type RecordHeaders, SCHEMA_ID_HEADERS } from '../records/contract.ts';

const ID_MAGIC = 0;
const GUID_MAGIC = 1;
const ID_BYTES = 5;
const GUID_BYTES = 17;

/** A schema's id, or its GUID. */
export type SchemaId = number | string;

/** Which schema each message of a batch names. */
export interface Framing {
  /** Undefined for a message that names none. */
  readonly ids: readonly (SchemaId | undefined)[];
  /** Each message, without the id that it starts with. */
  readonly bodies: ByteSlices;
  /**
   * For a message whose header names its schema, the rest of that header, which holds Protobuf's message indexes.
   * Other messages start at -1.
   */
  readonly headerTails: ByteSlices | undefined;
}

/** Reads Confluent's wire format. As in its deserializers, a header wins over the first bytes of the message. */
export function readFraming(messages: ByteSlices, headers?: RecordHeaders, part: 'key' | 'value' = 'value'): Framing {
  const { bytes, ends } = messages;
  const named = headers?.(SCHEMA_ID_HEADERS[part]);
  const starts = messages.starts.slice();
  const headerTails = named && { ...named, starts: named.starts.slice() };
  const ids = new Array<SchemaId | undefined>(starts.length).fill(undefined);
  const guidAt = guidReader();
  for (let row = 0; row < starts.length; row++) {
    if (starts[row] < 0) continue;
    if (headerTails && headerTails.starts[row] >= 0) {
      const header = [headerTails.bytes, headerTails.starts[row], headerTails.ends[row]] as const;
      ids[row] = guidAt(...header) ?? idAt(...header);
      headerTails.starts[row] += typeof ids[row] === 'string' ? GUID_BYTES : ID_BYTES;
    } else {
      ids[row] = idAt(bytes, starts[row], ends[row]);
      if (ids[row] !== undefined) starts[row] += ID_BYTES;
    }
  }
  return { ids, bodies: { bytes, starts, ends }, headerTails };
}

/** The bytes that start a message in the schema of this id. */
export function framePrefix(id: number): Buffer {
  const prefix = Buffer.alloc(ID_BYTES, ID_MAGIC);
  prefix.writeInt32BE(id, 1);
  return prefix;
}

function idAt(bytes: Buffer, start: number, end: number): number | undefined {
  const id = end - start >= ID_BYTES && bytes[start] === ID_MAGIC ? bytes.readInt32BE(start + 1) : -1;
  return id < 0 ? undefined : id;
}

/** Neighbours nearly always share a GUID, so its text is made once for each run. */
function guidReader(): (bytes: Buffer, start: number, end: number) => string | undefined {
  let last = -1;
  let guid = '';
  return (bytes, start, end) => {
    if (end - start < GUID_BYTES || bytes[start] !== GUID_MAGIC) return undefined;
    let same = 0;
    while (last >= 0 && same < GUID_BYTES && bytes[start + same] === bytes[last + same]) same++;
    if (same < GUID_BYTES)
      guid = bytes.toString('hex', start + 1, start + GUID_BYTES).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    last = start;
    return guid;
  };
}
