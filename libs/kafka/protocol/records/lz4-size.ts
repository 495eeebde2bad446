const FLAGS = { blockChecksums: 0x10, contentSize: 0x08, contentChecksum: 0x04, dictionary: 0x01 };
const UNCOMPRESSED = 0x80000000;
const MIN_MATCH = 4;

/** What LZ4 frames expand to, from their lengths alone. A frame need not declare its size, and Kafka's do not. */
export function lz4FrameSize(bytes: Buffer): number {
  let size = 0;
  for (let at = 0; at < bytes.length; ) {
    const flags = bytes[at + 4];
    // The magic number, two bytes of flags, the optional fields and a checksum.
    at += 7 + (flags & FLAGS.contentSize ? 8 : 0) + (flags & FLAGS.dictionary ? 4 : 0);
    for (let header = bytes.readUInt32LE(at); header !== 0; header = bytes.readUInt32LE(at)) {
      const block = bytes.subarray(at + 4, at + 4 + (header & ~UNCOMPRESSED));
      size += header & UNCOMPRESSED ? block.length : blockSize(block);
      at += 4 + block.length + (flags & FLAGS.blockChecksums ? 4 : 0);
    }
    at += 4 + (flags & FLAGS.contentChecksum ? 4 : 0);
  }
  return size;
}

/** A block is a series of literals, each but the last followed by a match. */
function blockSize(block: Buffer): number {
  let [at, size] = [0, 0];
  const length = (nibble: number): number => {
    let total = nibble;
    for (let more = nibble === 15; more && at < block.length; more = block[at++] === 255) total += block[at];
    return total;
  };
  while (at < block.length) {
    const token = block[at++];
    const literals = length(token >> 4);
    size += literals;
    at += literals;
    if (at >= block.length) break;
    at += 2; // The match's distance.
    size += MIN_MATCH + length(token & 15);
  }
  return size;
}
