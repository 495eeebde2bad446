const [STOP, TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, STRUCT] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12];
const MAX_DEPTH = 32;
const MAX_VARINT_BYTES = 10;
const LONG_LIST = 15;

/**
 * The length of the Thrift struct that `bytes` start with, or undefined if it goes on past them. hyparquet allocates a
 * list as long as it claims to be, so it is given only structs that have been walked to their end.
 */
export function measureStruct(bytes: Uint8Array): number | undefined {
  let at = 0;

  function varint(): number {
    let value = 0;
    for (let index = 0; index < MAX_VARINT_BYTES; index++) {
      const byte = bytes[at++] ?? 0;
      value += (byte & 0x7f) * 128 ** index;
      if (byte < 0x80) return value;
    }
    throw new Error('a Thrift number is too long');
  }

  function skipList(depth: number): void {
    const header = bytes[at++];
    const type = header & 0x0f;
    let left = header >> 4 === LONG_LIST ? varint() : header >> 4;
    for (; left > 0 && at <= bytes.length; left--) skip(type === TRUE || type === FALSE ? BYTE : type, depth);
  }

  function skipFields(depth: number): void {
    for (let header = bytes[at++]; (header & 0x0f) !== STOP; header = bytes[at++]) {
      if (header >> 4 === 0) varint();
      skip(header & 0x0f, depth);
    }
  }

  function skip(type: number, depth: number): void {
    if (depth > MAX_DEPTH) throw new Error('Thrift structs are nested too deeply');
    if (type === I16 || type === I32 || type === I64) varint();
    else if (type === LIST) skipList(depth + 1);
    else if (type === STRUCT) skipFields(depth + 1);
    else if (type === BYTE || type === DOUBLE || type === BINARY) {
      const size = type === BINARY ? varint() : type === DOUBLE ? 8 : 1;
      at += size;
    } else if (type !== TRUE && type !== FALSE) throw new Error(`the Thrift type ${type} is unknown`);
  }

  skip(STRUCT, 0);
  return at <= bytes.length ? at : undefined;
}

/** Thrift lets any field be absent, negative or of another type. */
export function requireCount(value: unknown, what: string, max = Number.MAX_SAFE_INTEGER): number {
  const count = typeof value === 'bigint' ? Number(value) : value;
  if (typeof count === 'number' && Number.isInteger(count) && count >= 0 && count <= max) return count;
  throw new Error(`${what} is wrong`);
}
