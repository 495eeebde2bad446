import { createHash } from 'node:crypto';
import { type Column, idAt, isNull, type RowIds, valueAt } from '../../frame/index.ts';
import { hashText } from '../hash.ts';

/** What predictions and labels are joined on: a column, or the records' ids. */
export type JoinKeys = Column | RowIds;

const MAX_DIGITS = 15;
const MAX_TEXT = 100;
const NO_PREFIX = hashText('');

function mix(prefix: number, number: number): number {
  let hash = Math.imul(prefix ^ (number >>> 0), 0x85ebca6b) ^ ((number / 2 ** 32) | 0);
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
  hash = Math.imul(hash ^ (hash >>> 13), 0x27d4eb2f);
  return hash ^ (hash >>> 16);
}

/**
 * A key is hashed as a prefix and the number that it ends in. So 892 and "892" agree, as do a record's id and its text
 * in a label, and yet no string need be made for a key that is then left out of the sample.
 */
function hashKey(text: string): number {
  let [start, number] = [text.length, 0];
  for (let scale = 1; start > 0 && text.length - start < MAX_DIGITS; scale *= 10, start--) {
    const digit = text.charCodeAt(start - 1) - 48;
    if (digit < 0 || digit > 9) break;
    number += digit * scale;
  }
  return mix(hashText(text, start), number);
}

/** The key as text, or null if the row has no scalar key. */
export function keyAt(keys: JoinKeys, row: number): string | null {
  if ('prefixes' in keys) return idAt(keys, row);
  if (isNull(keys, row)) return null;
  const value = valueAt(keys, row);
  return typeof value === 'object' ? null : String(value);
}

/** A long key is replaced by its digest while it waits, so that long keys cannot use up memory. */
export function shortKey(key: string): string {
  return key.length > MAX_TEXT ? createHash('sha256').update(key).digest('base64') : key;
}

/**
 * Calls `visit` for the rows whose key's hash starts with at least `level` zero bits, which is one key in 2^level.
 * `visit` returns the level for the following rows. This loop runs for every record of a stream with labels.
 */
export function forSampledRows(
  keys: JoinKeys,
  length: number,
  initialLevel: number,
  visit: (row: number, zeros: number) => number,
): void {
  const hashAt = hasherFor(keys);
  for (let row = 0, level = initialLevel; row < length; row++) {
    const zeros = Math.clz32(hashAt(row));
    if (zeros >= level) level = visit(row, zeros);
  }
}

function hasherFor(keys: JoinKeys): (row: number) => number {
  const general = (row: number): number => hashKey(keyAt(keys, row) ?? '');
  if ('prefixes' in keys) {
    if (keys.prefixes.some((prefix) => /\d$/.test(prefix))) return general;
    const prefixes = keys.prefixes.map((prefix) => hashText(prefix));
    return (row) => mix(prefixes[keys.prefixOf[row]], keys.numbers[row]);
  }
  if (keys.type === 'string') return (row) => hashKey(keys.dictionary[keys.codes[row]] ?? '');
  if (keys.type !== 'long' && keys.type !== 'double') return general;
  const { values } = keys;
  return (row) => {
    const value = values[row];
    return value >= 0 && value < 10 ** MAX_DIGITS && Number.isInteger(value) ? mix(NO_PREFIX, value) : general(row);
  };
}
