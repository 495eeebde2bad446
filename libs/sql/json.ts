import { nameKey, type Verdicts } from '../frame/index.ts';
import { cast, unquote } from './cast.ts';
import { mapValues, type Series, unknownLike } from './series.ts';
import type { SqlType } from './types.ts';

/** Just past the string that opens at `start`. */
function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at + 1;
}

/** The texts between the commas of a valid JSON array or object. Nothing is parsed, so no number is rounded. */
function itemsOf(json: string): string[] {
  const items: string[] = [];
  let [depth, start] = [0, 1];
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = endOfString(json, at) - 1;
    else if (character === '[' || character === '{') depth++;
    else if (character === ']' || character === '}') depth--;
    if (depth === 0 || (depth === 1 && character === ',')) {
      items.push(json.slice(start, at).trim());
      start = at + 1;
    }
  }
  return items.filter((item) => item !== '');
}

/** Valid JSON without the spaces between its tokens. */
export function compact(json: string): string {
  const parts: string[] = [];
  for (let at = 0; at < json.length; ) {
    const quote = json.indexOf('"', at);
    const [start, end] = quote < 0 ? [json.length, json.length] : [quote, endOfString(json, quote)];
    parts.push(json.slice(at, start).replace(/\s+/g, ''), json.slice(start, end));
    at = end;
  }
  return parts.join('');
}

export function elementsOf(json: string): string[] | undefined {
  return json.startsWith('[') ? itemsOf(json) : undefined;
}

export function membersOf(json: string): [name: string, value: string][] | undefined {
  if (!json.startsWith('{')) return undefined;
  return itemsOf(json).map((item) => {
    const end = endOfString(item, 0);
    return [unquote(item.slice(0, end)), item.slice(item.indexOf(':', end) + 1).trim()];
  });
}

/** A member by its exact name, or else in any letter case. */
export function memberOf(json: string, name: string): string | undefined {
  const members = membersOf(json);
  const key = nameKey(name);
  const found = members?.findLast(([own]) => own === name) ?? members?.findLast(([own]) => nameKey(own) === key);
  return found?.[1];
}

export function typeOfJson(json: string): SqlType {
  if (json.startsWith('"')) return 'string';
  if (json === 'true' || json === 'false') return 'boolean';
  if (!/^[-\d]/.test(json)) return 'json';
  if (/[.eE]/.test(json)) return 'double';
  return json.length < 19 || (json.length < 21 && BigInt.asIntN(64, BigInt(json)) === BigInt(json)) ? 'long' : 'json';
}

/** Picks a part of each JSON value. The result has the type that all the parts share, if they do. */
export function pick<Values extends readonly (string | number)[]>(
  operands: readonly Series[],
  verdicts: Verdicts,
  find: (...values: Values) => string | undefined,
): Series {
  const types = new Set<SqlType>();
  const parts = mapValues('json', operands, verdicts, (...values: Values) => {
    const part = find(...values);
    if (part === undefined || part === 'null') return null;
    types.add(typeOfJson(part));
    return part;
  });
  if (types.size === 2 && types.has('double')) types.delete('long');
  if (types.size === 0) return unknownLike(operands, verdicts);
  return { ...(types.size === 1 ? cast(parts, [...types][0], verdicts) : parts), guessed: true };
}
