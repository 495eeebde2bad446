/* Finds plain values in what Java's ObjectOutputStream wrote. No object is built, and no class is looked up. */

const STREAM_HEADER = Buffer.from([0xac, 0xed, 0, 5]);
const SHORT_TEXT = 0x74;
const LONG_TEXT = 0x7c;
/** What follows the name of `double[]`, up to the array's length: a version, flags, no fields and no superclass. */
const ARRAY_HEADER = 13;

/** The text that starts at this byte, if its mark and its length come just before. Only ASCII is sure to be right. */
function textAt(bytes: Buffer, start: number): string | undefined {
  if (start > bytes.length) return undefined;
  // A length of eight bytes could end like a short text's mark and length, so it is tried first.
  const isLong = start >= 9 && bytes[start - 9] === LONG_TEXT && bytes.readUInt32BE(start - 8) === 0;
  if (!isLong && bytes[start - 3] !== SHORT_TEXT) return undefined;
  const end = start + (isLong ? bytes.readUInt32BE(start - 4) : bytes.readUInt16BE(start - 2));
  return end <= bytes.length ? bytes.toString('utf8', start, end) : undefined;
}

const isStream = (bytes: Buffer): boolean => bytes.subarray(0, 4).equals(STREAM_HEADER);

/** The text that is the whole object. */
export const javaText = (bytes: Buffer): string | undefined => (isStream(bytes) ? textAt(bytes, 7) : undefined);

/** The first of an object's texts that starts with these words. */
export function javaTextStarting(bytes: Buffer, words: string): string | undefined {
  const start = isStream(bytes) ? bytes.indexOf(words) : -1;
  return start < 0 ? undefined : textAt(bytes, start);
}

/** Scala's `Option[Array[Double]]`: null for `None`, and undefined for anything else. */
export function javaOptionalDoubles(bytes: Buffer): number[] | null | undefined {
  if (!isStream(bytes)) return undefined;
  if (bytes.includes('scala.None$')) return null;
  const name = bytes.indexOf('\0\x02[D');
  const start = name + 4 + ARRAY_HEADER + 4;
  if (name < 0 || start > bytes.length || bytes.length !== start + 8 * bytes.readUInt32BE(start - 4)) return undefined;
  return Array.from({ length: (bytes.length - start) / 8 }, (_, at) => bytes.readDoubleBE(start + 8 * at));
}
