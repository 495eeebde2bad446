/* MurmurHash3, x86 and 32 bits, in the forms that Spark uses. Each hash is a signed integer, as in Java. */

const rotate = (value: number, bits: number): number => (value << bits) | (value >>> (32 - bits));
const scramble = (word: number): number => Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
const mix = (hash: number, word: number): number => (Math.imul(rotate(hash ^ scramble(word), 13), 5) + 0xe6546b64) | 0;

function finish(hash: number, length: number): number {
  const first = Math.imul(hash ^ length ^ ((hash ^ length) >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

function mixWords(bytes: Uint8Array, end: number, seed: number): number {
  let hash = seed;
  for (let at = 0; at < end; at += 4)
    hash = mix(hash, bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24));
  return hash;
}

/** The standard hash of the first `length` bytes. */
export function murmur3(bytes: Uint8Array, seed: number, length = bytes.length): number {
  const aligned = length & ~3;
  let tail = 0;
  for (let at = length - 1; at >= aligned; at--) tail = (tail << 8) | bytes[at];
  return finish(mixWords(bytes, aligned, seed) ^ scramble(tail), length);
}

/** Spark's SQL `hash`, and its `HashingTF` before 3.0, mix each of the last few bytes as a whole signed word. */
export function sparkMurmur3(bytes: Uint8Array, seed: number, length = bytes.length): number {
  const aligned = length & ~3;
  let hash = mixWords(bytes, aligned, seed);
  for (let at = aligned; at < length; at++) hash = mix(hash, (bytes[at] << 24) >> 24);
  return finish(hash, length);
}

export const murmur3Int = (value: number, seed: number): number => finish(mix(seed, value), 4);

export function murmur3Long(value: bigint, seed: number): number {
  const [low, high] = [value, value >> 32n].map((half) => Number(BigInt.asIntN(32, half)));
  return finish(mix(mix(seed, low), high), 8);
}
