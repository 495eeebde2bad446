import { nearest, quote } from '../../core/index.ts';
import { type Frame, isNull, isRecord, nearKey, valueAt } from '../../frame/index.ts';

const MAX_DEPTH = 4;
const KEYS_LISTED = 5;

const lastPart = (path: string): string => path.slice(path.lastIndexOf('.') + 1);

function pathsIn(path: string, value: unknown, depth: number): string[] {
  if (!isRecord(value) || depth === MAX_DEPTH) return [path];
  return Object.entries(value).flatMap(([key, inner]) => pathsIn(`${path}.${key}`, inner, depth + 1));
}

/** Finds what a record has in place of an input. */
export class UnreadKeys {
  readonly #columns: Frame['columns'];
  readonly #inputs: ReadonlySet<string>;

  /** `records` has every field of the records. */
  constructor(records: Frame, inputs: readonly string[]) {
    this.#inputs = new Set(inputs.map(nearKey));
    this.#columns = records.columns.filter(([name]) => !this.#inputs.has(nearKey(name)));
  }

  /** The record's keys that hold a value and are no input. Nested ones are dotted paths. */
  of(row: number): string[] {
    return this.#columns
      .filter(([, column]) => !isNull(column, row))
      .flatMap(([name, column]) => (column.type === 'json' ? pathsIn(name, valueAt(column, row), 1) : name))
      .filter((path) => !this.#inputs.has(nearKey(path)));
  }
}

/** A field that has moved into or out of a nested record is as near as its own name is. */
function nearestKey(input: string, keys: readonly string[]): string | undefined {
  const leaf = nearest(lastPart(input), keys.map(lastPart));
  const sameLeaf = keys.filter((key) => lastPart(key) === leaf);
  return nearest(input, sameLeaf) ?? sameLeaf[0] ?? nearest(input, keys);
}

/** A sentence that names the key nearest to the input, or else the first few. It is empty if there are none. */
export function describeKeys(input: string, keys: readonly string[]): string {
  const key = nearestKey(input, keys);
  if (key !== undefined) return `The nearest key is ${quote(key)}.`;
  if (keys.length === 0) return '';
  const more = keys.length > KEYS_LISTED ? `, and ${keys.length - KEYS_LISTED} more` : '';
  return `Keys that are not inputs: ${keys.slice(0, KEYS_LISTED).map(quote).join(', ')}${more}.`;
}
