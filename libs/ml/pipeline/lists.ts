/* Inputs that are lists of tokens. A signature calls them text, but they are read as they come, and held as `json`. */
import { type Column, isScalar, lengthOf, TextBuilder, toJson, valueAt } from '../../frame/index.ts';
import type { Wiring } from '../stage.ts';
import { dataColumnOf, NameSet, prune } from './prune.ts';

/** The columns of the data that some stage reads as lists. */
export function listColumns(wirings: readonly Wiring[]): NameSet {
  return new NameSet(
    wirings.flatMap(({ lists = [] }, index) => lists.flatMap((name) => dataColumnOf(wirings, index, name) ?? [])),
  );
}

/** The columns of the data that reach a stage as free text or as tokens, perhaps after some cleaning. */
export function freeTextColumns(wirings: readonly Wiring[]): NameSet {
  const derivations = wirings.map(({ derives, trainOnly }) => ({ derives, trainOnly }));
  return new NameSet(
    wirings.flatMap(({ derives }, index) => {
      const texts = derives.flatMap(({ from, examples }) => (examples ? from : []));
      if (texts.length === 0) return [];
      const { feeds, untouched } = prune(derivations.slice(0, index), texts, 'score');
      return [...feeds, ...untouched];
    }),
  );
}

function isJsonArray(text: string): boolean {
  try {
    return Array.isArray(JSON.parse(text));
  } catch {
    return false;
  }
}

/** The same type whatever else a batch holds. A list may come as its JSON text, which is all that a CSV file can hold. */
export function asLists(column: Column): Column {
  if (!isScalar(column)) return column;
  if (column.type === 'json' && column.codes.every((code) => code < 0 || column.dictionary[code][0] !== '"'))
    return column;
  const builder = new TextBuilder(lengthOf(column));
  for (let row = 0; row < builder.codes.length; row++) {
    const value = valueAt(column, row);
    if (value !== null)
      builder.set(row, toJson(typeof value === 'string' && isJsonArray(value) ? JSON.parse(value) : value));
  }
  return builder.build('json');
}
