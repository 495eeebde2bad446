/* `hash` and `xxhash64`. Each hashes the bytes that Spark holds for a value, so 1, 1L and 1.0D all hash differently. */
import { sparkMurmur3 } from '../../core/index.ts';
import { DAY_MS } from '../../frame/index.ts';
import { TypeMismatch } from '../errors.ts';
import { leavesOf, typeOfJson } from '../json.ts';
import { decode, partsOf } from '../nested-values.ts';
import { unscaled } from '../numbers.ts';
import { mapNullable, Refusal, type Scalar } from '../series.ts';
import { epochMicros } from '../time/calendar.ts';
import { type DecimalType, holdsMap, innerTypes, isDecimal, isInterval, isNested, type SqlType } from '../types.ts';
import { xxhash64 } from '../xxhash64.ts';
import { define, exactly, type Functions, type SqlFunction } from './define.ts';

const SEED = 42;
/** Spark holds a decimal of up to this precision as a long. */
const LONG_DIGITS = 18;
const EXACT_UNITS = 10n ** 15n;
const INEXACT = new Refusal('a decimal of more than 15 digits cannot be hashed. Cast it to a shorter one');

/** These are overwritten for each value. */
const [FOUR, EIGHT] = [Buffer.alloc(4), Buffer.alloc(8)];

function intBytes(value: number): Buffer {
  FOUR.writeInt32LE(value | 0);
  return FOUR;
}

function longBytes(value: bigint): Buffer {
  EIGHT.writeBigInt64LE(BigInt.asIntN(64, value));
  return EIGHT;
}

/** Every NaN has the same bits, and zero has no sign. */
function floatBytes(value: number, type: 'float' | 'double'): Buffer {
  if (Number.isNaN(value)) return type === 'float' ? intBytes(0x7fc00000) : longBytes(0x7ff8n << 48n);
  if (type === 'float') FOUR.writeFloatLE(value + 0);
  else EIGHT.writeDoubleLE(value + 0);
  return type === 'float' ? FOUR : EIGHT;
}

function decimalBytes(value: number, { precision, scale }: DecimalType): Buffer | Refusal {
  const units = unscaled(value, scale);
  if (units >= EXACT_UNITS || units <= -EXACT_UNITS) return INEXACT;
  if (precision <= LONG_DIGITS) return longBytes(units);
  // Java's BigInteger: the fewest bytes that keep the sign, with the highest first.
  let length = 1;
  while (BigInt.asIntN(8 * length, units) !== units) length++;
  return longBytes(units).subarray(0, length).reverse();
}

function bytesOf(type: SqlType, value: Scalar): Buffer | Refusal {
  if (typeof value === 'string') return Buffer.from(value);
  if (type === 'long') return longBytes(BigInt(value));
  const number = Number(value);
  if (type === 'float' || type === 'double') return floatBytes(number, type);
  if (type === 'timestamp' || isInterval(type)) return longBytes(epochMicros(number));
  if (isDecimal(type)) return decimalBytes(number, type);
  return intBytes(type === 'date' ? number / DAY_MS : number);
}

type Visit = (bytes: Buffer | Refusal) => void;

/** A null adds nothing. An untyped number is a long if it is whole, so that its batch does not change its hash. */
function visitValue(type: SqlType, value: Scalar | null, untyped: boolean, visit: Visit): void {
  if (value === null) return;
  if (type === 'json')
    for (const leaf of leavesOf(String(value))) {
      const own = typeOfJson(leaf) === 'json' ? 'double' : typeOfJson(leaf);
      visitValue(own, decode(own, leaf), true, visit);
    }
  else if (isNested(type)) {
    const inner = innerTypes(type);
    for (const [at, part] of partsOf(String(value)).entries()) {
      const own = inner[at] ?? inner[0];
      visitValue(own, decode(own, part), false, visit);
    }
  } else visit(bytesOf(untyped && type === 'double' && Number.isSafeInteger(value) ? 'long' : type, value));
}

/** Each value's hash is the seed of the next. */
function hashing<Hash>(
  type: SqlType,
  seed: Hash,
  mix: (bytes: Buffer, seed: Hash) => Hash,
  finish: (hash: Hash) => Scalar,
): SqlFunction {
  return define(1, Number.POSITIVE_INFINITY, (operands, verdicts) => {
    if (operands.some((operand) => holdsMap(operand.type)))
      throw new TypeMismatch('a map cannot be hashed. Hash its map_keys and map_values');
    return mapNullable(type, operands, verdicts, (values) => {
      let hash = seed;
      let refusal: Refusal | undefined;
      const visit: Visit = (bytes) => {
        if (bytes instanceof Refusal) refusal = bytes;
        else hash = mix(bytes, hash);
      };
      for (const [at, value] of values.entries())
        visitValue(operands[at].type, value, operands[at].guessed === true, visit);
      return refusal ?? finish(hash);
    });
  });
}

export const hashes: Functions = exactly({
  hash: hashing('int', SEED, sparkMurmur3, (hash) => hash),
  xxhash64: hashing('long', BigInt(SEED), xxhash64, (hash) => BigInt.asIntN(64, hash)),
});
