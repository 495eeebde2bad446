import { enforceLimit, ScorelineError } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';

type Reader = readonly [size: number, read: (bytes: Buffer, at: number) => number];

const NUMBERS = new Map<string, Reader>([
  ['i', [1, (bytes, at) => bytes.readInt8(at)]],
  ['U', [1, (bytes, at) => bytes.readUInt8(at)]],
  ['I', [2, (bytes, at) => bytes.readInt16BE(at)]],
  ['l', [4, (bytes, at) => bytes.readInt32BE(at)]],
  ['L', [8, (bytes, at) => Number(bytes.readBigInt64BE(at))]],
  ['d', [4, (bytes, at) => bytes.readFloatBE(at)]],
  ['D', [8, (bytes, at) => bytes.readDoubleBE(at)]],
]);
const CONSTANTS = new Map([
  ['T', true],
  ['F', false],
  ['Z', null],
]);

/** An object whose first key has a length in front of it, where JSON would have a quote. */
export function isUbjson(bytes: Buffer): boolean {
  return bytes[0] === 0x7b && NUMBERS.has(String.fromCharCode(bytes[1]));
}

/** Universal Binary JSON, as XGBoost writes it. No allocation is larger than the bytes that are left to fill it. */
export function parseUbjson(bytes: Buffer): unknown {
  let at = 0;
  const damaged = (how: string): ScorelineError => new ScorelineError('BAD_MODEL', `The UBJSON ${how}, at byte ${at}`);
  const take = (size: number): number => {
    if (at + size > bytes.length) throw damaged('is cut short');
    at += size;
    return at - size;
  };
  const marker = (): string => String.fromCharCode(bytes[take(1)]);
  const accept = (wanted: string): boolean => bytes[at] === wanted.charCodeAt(0) && take(1) >= 0;

  function length(): number {
    const count = value(marker(), IMPORT_LIMITS.nesting.max);
    if (typeof count !== 'number' || !Number.isInteger(count) || count < 0) throw damaged('has a bad length');
    if (count > bytes.length - at) throw damaged('is cut short');
    return count;
  }

  function text(): string {
    const size = length();
    return bytes.toString('utf8', take(size), at);
  }

  function container<Item>(end: string, item: (type: string | undefined) => Item): Item[] {
    const type = accept('$') ? marker() : undefined;
    if (type !== undefined && !NUMBERS.has(type)) throw damaged('has a list of an unknown type');
    if (accept('#')) return Array.from({ length: length() }, () => item(type));
    const items: Item[] = [];
    while (!accept(end)) items.push(item(type));
    return items;
  }

  function value(type: string, depth: number): unknown {
    const reader = NUMBERS.get(type);
    if (reader) return reader[1](bytes, take(reader[0]));
    if (CONSTANTS.has(type)) return CONSTANTS.get(type);
    enforceLimit(IMPORT_LIMITS.nesting, depth + 1, 'The model');
    if (type === 'S') return text();
    if (type === '[') return container(']', (own) => value(own ?? marker(), depth + 1));
    if (type === '{') return Object.fromEntries(container('}', (own) => [text(), value(own ?? marker(), depth + 1)]));
    throw damaged('has an unknown marker');
  }

  return value(marker(), 0);
}
