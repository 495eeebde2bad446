/* How the values inside an array, a map or a struct are written in its JSON, so that none loses anything. */
import { formatJavaDouble, formatTimestamp } from '../frame/index.ts';
import { elementsOf, membersOf, unquote } from './json.ts';
import type { Scalar } from './series.ts';
import { dateToText, textToDate, textToTimestamp } from './time/text.ts';
import { isNested, isWhole, type SqlType } from './types.ts';

export function encode(type: SqlType, value: Scalar | boolean | null | undefined): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'string') return type === 'string' ? JSON.stringify(value) : value;
  const number = Number(value);
  if (type === 'boolean') return String(number !== 0);
  if (type === 'date') return `"${dateToText(number)}"`;
  if (type === 'timestamp') return `"${formatTimestamp(number)}"`;
  if (isWhole(type)) return String(Number.isSafeInteger(value) ? value : BigInt(value));
  return Number.isFinite(number) ? formatJavaDouble(number) : `"${number}"`;
}

/** The inverse of {@link encode}. It also reads a map's key, which is in quotes whatever its type. */
export function decode(type: SqlType, json: string): Scalar | null {
  if (json === 'null') return null;
  if (type === 'json' || isNested(type)) return json;
  const text = unquote(json);
  if (type === 'string') return text;
  if (type === 'boolean') return Number(text === 'true');
  if (type === 'date' || type === 'timestamp') return (type === 'date' ? textToDate : textToTimestamp)(text) ?? null;
  return isWhole(type) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text);
}

/** The name of the member that holds a map's value, from the JSON of its key. */
export const keyName = unquote;

/** The JSON of each key and value of a map or a struct. */
export function entriesOf(json: string): [key: string, value: string][] {
  return (membersOf(json) ?? []).map(([name, value]) => [JSON.stringify(name), value]);
}

/** An array's elements, or the values of a map or a struct. */
export function partsOf(json: string): string[] {
  return elementsOf(json) ?? membersOf(json)?.map(([, value]) => value) ?? [];
}

export const memberText = ([name, value]: readonly [string, string]): string => `${JSON.stringify(name)}:${value}`;

export function objectOf(members: readonly (readonly [name: string, value: string])[]): string {
  return `{${members.map(memberText)}}`;
}
