/* Functions that compute something from the whole of a text: its checksum, its value in a base, its edit distance. */
import { crc32 } from 'node:zlib';
import { SQL_LIMITS } from '../limits.ts';
import { OverLimit } from '../series.ts';
import { type Functions, scalar } from './define.ts';

const MAX_UNSIGNED = 2n ** 64n - 1n;
const TOO_MANY_CELLS = new OverLimit(SQL_LIMITS.editCells);

/** The digits up to the first that the base lacks, as an unsigned long. Too many give the largest. */
function readUnsigned(text: string, start: number, base: number): bigint {
  let value = 0n;
  for (let at = start; at < text.length && value <= MAX_UNSIGNED; at++) {
    const digit = Number.parseInt(text[at], base);
    if (Number.isNaN(digit)) break;
    value = value * BigInt(base) + BigInt(digit);
  }
  return value > MAX_UNSIGNED ? MAX_UNSIGNED : value;
}

/** The result is an unsigned long, unless `to` is negative. */
function conv(text: string, from: number, to: number): string | null {
  const start = text.search(/[^ ]/);
  if (start < 0 || [from, Math.abs(to)].some((base) => base < 2 || base > 36)) return null;
  const negative = text[start] === '-';
  const value = BigInt.asIntN(64, readUnsigned(text, start + Number(negative), from));
  const spell = (own: bigint): string => BigInt.asUintN(64, own).toString(Math.abs(to)).toUpperCase();
  if (to > 0) return spell(!negative ? value : value < 0n ? -1n : -value);
  return `${negative || value < 0n ? '-' : ''}${spell(value < 0n ? -value : value)}`;
}

const pointsOf = (text: string): number[] => Array.from(text, (character) => character.codePointAt(0) ?? 0);

/** -1 if the distance is over `threshold`. Only the cells within that of the diagonal are computed. */
function levenshtein(first: string, second: string, threshold = Number.POSITIVE_INFINITY): number | OverLimit {
  const [a, b] = [pointsOf(first), pointsOf(second)];
  if (Math.abs(a.length - b.length) > threshold) return -1;
  const band = Math.min(threshold, Math.max(a.length, b.length));
  if (a.length * Math.min(b.length, 2 * band + 1) > SQL_LIMITS.editCells.max) return TOO_MANY_CELLS;
  const costs = Int32Array.from({ length: b.length + 1 }, (_, at) => at);
  for (let i = 1; i <= a.length; i++) {
    const [start, end] = [Math.max(1, i - band), Math.min(b.length, i + band)];
    let diagonal = costs[start - 1];
    costs[start - 1] = i;
    for (let j = start; j <= end; j++) {
      const above = costs[j];
      costs[j] = Math.min(above + 1, costs[j - 1] + 1, diagonal + Number(a[i - 1] !== b[j - 1]));
      diagonal = above;
    }
  }
  return costs[b.length] > threshold ? -1 : costs[b.length];
}

export const texts: Functions = {
  crc32: scalar(['string'], 'long', (text) => crc32(Buffer.from(text))),
  conv: scalar(['string', 'int', 'int'], 'string', conv),
  levenshtein: { ...scalar(['string', 'string', 'int'], 'int', levenshtein, 1), quadratic: true },
};
