import { type Column, isText, lengthOf } from './column.ts';
import { toJson, type Value, valueAt } from './values.ts';

/** A number is spelt by its value, so that the long 7, the double 7.0 and the text "7" are one key. */
function keyText(value: Value): string | null {
  if (value === null || typeof value === 'string') return value;
  if (typeof value !== 'number') return toJson(value);
  if (Number.isNaN(value)) return null;
  return String(Number.isInteger(value) && !Number.isSafeInteger(value) ? BigInt(value) : value);
}

function keyTexts(column: Column): (string | null)[] {
  const texts = new Array<string | null>(lengthOf(column));
  if (isText(column) && column.type === 'string') {
    const { codes, dictionary } = column;
    for (let row = 0; row < texts.length; row++) texts[row] = codes[row] < 0 ? null : dictionary[codes[row]];
  } else for (let row = 0; row < texts.length; row++) texts[row] = keyText(valueAt(column, row));
  return texts;
}

/** Each row's key in a table, from the key's columns. It is null if any part is, and then matches nothing, as in SQL. */
export function tableKeys(columns: readonly Column[]): (string | null)[] {
  const [first, ...others] = columns.map(keyTexts);
  if (others.length === 0) return first;
  return first.map((text, row) => {
    const parts = [text, ...others.map((texts) => texts[row])];
    return parts.includes(null) ? null : JSON.stringify(parts);
  });
}

/** The text of each of a key's `count` columns. */
export function keyParts(key: string, count: number): string[] {
  return count === 1 ? [key] : JSON.parse(key);
}
