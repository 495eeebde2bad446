import { nameKey } from '../frame/index.ts';
import type { SqlType } from './types.ts';

/** The text inside a JSON string, or else the JSON itself. */
export function unquote(json: string): string {
  if (!json.startsWith('"')) return json;
  return json.includes('\\') ? JSON.parse(json) : json.slice(1, -1);
}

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

/** What is in an array and in the arrays inside it, however deep, in one pass. */
export function flattened(json: string): string[] {
  const items: string[] = [];
  for (let [at, objects, start] = [0, 0, 0]; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = endOfString(json, at) - 1;
    else if (character === '{') objects++;
    else if (character === '}') objects--;
    else if (objects === 0 && '[],'.includes(character)) {
      items.push(json.slice(start, at).trim());
      start = at + 1;
    }
  }
  return items.filter((item) => item !== '');
}

/** The texts, numbers, booleans and nulls in a value, however deep, as they are written. Members' names are left out. */
export function leavesOf(json: string): string[] {
  const leaves: string[] = [];
  for (let [at, start] = [0, 0]; at <= json.length; at++) {
    const character = json[at] ?? ',';
    if (character === '"') at = endOfString(json, at) - 1;
    else if ('[]{},:'.includes(character)) {
      if (character !== ':') leaves.push(json.slice(start, at).trim());
      start = at + 1;
    }
  }
  return leaves.filter((leaf) => leaf !== '');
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
