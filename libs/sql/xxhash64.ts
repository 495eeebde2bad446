/* XXH64. A seed or a hash is an unsigned 64-bit number. */

const [P1, P2, P3, P4, P5] = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const STRIPE = 32;

const low = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => low(value << bits) | (value >> (64n - bits));
const round = (lane: bigint, word: bigint): bigint => low(rotate(low(lane + low(word * P2)), 31n) * P1);

function mixStripes(bytes: Buffer, end: number, seed: bigint): bigint {
  const lanes = [seed + P1 + P2, seed + P2, seed, seed - P1].map(low);
  for (let at = 0; at < end; at += 8) lanes[(at >> 3) & 3] = round(lanes[(at >> 3) & 3], bytes.readBigUInt64LE(at));
  const sum = rotate(lanes[0], 1n) + rotate(lanes[1], 7n) + rotate(lanes[2], 12n) + rotate(lanes[3], 18n);
  return lanes.reduce((hash, lane) => low((hash ^ round(0n, lane)) * P1 + P4), low(sum));
}

export function xxhash64(bytes: Buffer, seed: bigint): bigint {
  const { length } = bytes;
  let at = length - (length % STRIPE);
  let hash = low((at > 0 ? mixStripes(bytes, at, seed) : seed + P5) + BigInt(length));
  for (; at + 8 <= length; at += 8) hash = low(rotate(hash ^ round(0n, bytes.readBigUInt64LE(at)), 27n) * P1 + P4);
  for (; at + 4 <= length; at += 4) hash = low(rotate(hash ^ low(BigInt(bytes.readUInt32LE(at)) * P1), 23n) * P2 + P3);
  for (; at < length; at++) hash = low(rotate(hash ^ low(BigInt(bytes[at]) * P5), 11n) * P1);
  hash = low((hash ^ (hash >> 33n)) * P2);
  hash = low((hash ^ (hash >> 29n)) * P3);
  return hash ^ (hash >> 32n);
}
