import type { SourceBatch } from '../../connectors/index.ts';
import { ScorelineError } from '../../core/index.ts';
import { concatScores, type ModelVersion, type Scores, takeScores } from '../../frame/index.ts';
import { checkCompatible, type Signature } from '../../ml/index.ts';

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

function hashBytes(bytes: Uint8Array, start: number, end: number): number {
  let hash = FNV_OFFSET;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], FNV_PRIME);
  return hash;
}

/** MurmurHash3's last step, without which keys that differ in one digit would land close together. */
function avalanche(hash: number): number {
  const first = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/**
 * 1 for each record that goes to the canary. The record's key decides, or else its id, so every replica and every replay
 * agrees, and a key that the canary has at 5% stays with it at 10%.
 * The hash must never change, and must not be the partitioner's,
 * or the canary would get whole partitions.
 */
export function canaryMask(batch: SourceBatch, percent: number): Int32Array {
  const { keys, ids } = batch;
  const threshold = (percent / 100) * 2 ** 32;
  const origins = ids.prefixes.map((prefix) => hashBytes(Buffer.from(prefix), 0, Buffer.byteLength(prefix)));
  const mask = new Int32Array(batch.length);
  for (let row = 0; row < mask.length; row++) {
    const hash =
      keys && keys.starts[row] >= 0
        ? hashBytes(keys.bytes, keys.starts[row], keys.ends[row])
        : origins[ids.prefixOf[row]] ^ avalanche(ids.numbers[row] | 0);
    mask[row] = avalanche(hash) < threshold ? 1 : 0;
  }
  return mask;
}

/** The rows where the mask is 0, and those where it is 1. */
export function splitByMask(mask: Int32Array): [Int32Array, Int32Array] {
  let ones = 0;
  for (let row = 0; row < mask.length; row++) ones += mask[row];
  const sides: [Int32Array, Int32Array] = [new Int32Array(mask.length - ones), new Int32Array(ones)];
  const filled = [0, 0];
  for (let row = 0; row < mask.length; row++) sides[mask[row]][filled[mask[row]]++] = row;
  return sides;
}

/** Puts the scores of the two sides of `splitByMask` back in the batch's order. */
export function mergeScores(mask: Int32Array, main: Scores, canary: Scores): Scores {
  const next = [0, main.values.length];
  const order = new Int32Array(mask.length);
  for (let row = 0; row < mask.length; row++) order[row] = next[mask[row]]++;
  return takeScores(concatScores([main, canary]), order);
}

/** Why a canary cannot serve beside the main model. `force` allows other inputs, but the outputs must match. */
export function canaryIncompatibility(main: Signature, canary: Signature, force: boolean): string | undefined {
  return checkCompatible(main, force ? { ...canary, inputs: main.inputs } : canary).join('; ') || undefined;
}

type Candidate = ModelVersion & { readonly signature: Signature };

export function requireCompatibleCanary(main: Candidate, canary: Candidate, force: boolean): void {
  const reason = canaryIncompatibility(main.signature, canary.signature, force);
  if (!reason) return;
  const advice = canaryIncompatibility(main.signature, canary.signature, true)
    ? ''
    : ' If the records have those inputs, set canary.force.';
  const refusal = `${canary.name}/${canary.version} cannot be a canary beside ${main.name}/${main.version}`;
  throw new ScorelineError('INCOMPATIBLE_MODEL', `${refusal}: ${reason}.${advice}`);
}
