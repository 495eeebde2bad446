import {
  formatDate,
  formatJavaDouble,
  formatTimestamp,
  isText,
  type NumberColumn,
  type NumericType,
  parseDouble,
  parseTimestamp,
  type ScalarColumn,
  type TextColumn,
  textAt,
} from '../../../frame/index.ts';

/** A number as Spark casts it to text. */
function labelOf(value: number, type: NumericType): string {
  switch (type) {
    case 'double':
      return formatJavaDouble(value);
    case 'long':
      return String(value);
    case 'boolean':
      return String(value !== 0);
    case 'date':
      return formatDate(value);
    case 'timestamp':
      return formatTimestamp(value)
        .replace('T', ' ')
        .replace(/(?:(\.\d*?)0*)?Z$/, '$1');
  }
}

function numberOf(label: string, type: NumericType): number | undefined {
  if (type === 'date' || type === 'timestamp') return parseTimestamp(label);
  return label === 'true' || label === 'false' ? Number(label === 'true') : parseDouble(label);
}

/** A row's category, or null if it has none. */
export function categoryAt(column: ScalarColumn, row: number): string | null {
  if (isText(column)) return textAt(column, row);
  if (Number.isNaN(column.values[row])) return null;
  return column.exact?.get(row)?.toString() ?? labelOf(column.values[row], column.type);
}

export function countCategories(column: ScalarColumn): Map<string, number> {
  const counts = new Map<string, number>();
  const add = (label: string, count: number): unknown => counts.set(label, (counts.get(label) ?? 0) + count);
  if (isText(column)) {
    const byCode = new Float64Array(column.dictionary.length);
    for (const code of column.codes) if (code >= 0) byCode[code]++;
    for (const [code, count] of byCode.entries()) if (count > 0) add(column.dictionary[code], count);
    return counts;
  }
  const byValue = new Map<number, number>();
  for (let row = 0; row < column.values.length; row++) {
    const value = column.values[row];
    if (column.exact?.has(row)) add(String(column.exact.get(row)), 1);
    else if (!Number.isNaN(value)) byValue.set(value, (byValue.get(value) ?? 0) + 1);
  }
  for (const [value, count] of byValue) add(labelOf(value, column.type), count);
  return counts;
}

/** Finds values among a list of labels. Null and unseen values get the index one past the last label. */
export class CategoryLookup {
  readonly #unknown: number;
  readonly #byText: Map<string, number>;
  readonly #byNumber = new Map<NumericType, Map<number, number>>();

  constructor(labels: readonly string[]) {
    this.#unknown = labels.length;
    this.#byText = new Map(labels.map((label, index) => [label, index]));
  }

  indexes(column: ScalarColumn): Float64Array {
    return isText(column) ? this.#ofText(column) : this.#ofNumbers(column);
  }

  #ofText({ codes, dictionary }: TextColumn): Float64Array {
    const indexes = new Float64Array(codes.length);
    const unknown = this.#unknown;
    // A small slice of a large file shares the whole file's dictionary.
    if (dictionary.length > codes.length) {
      for (let row = 0; row < codes.length; row++)
        indexes[row] = codes[row] < 0 ? unknown : (this.#byText.get(dictionary[codes[row]]) ?? unknown);
      return indexes;
    }
    const byCode = new Int32Array(dictionary.length + 1).fill(unknown);
    for (let code = 0; code < dictionary.length; code++)
      byCode[code + 1] = this.#byText.get(dictionary[code]) ?? unknown;
    for (let row = 0; row < codes.length; row++) indexes[row] = byCode[codes[row] + 1];
    return indexes;
  }

  /** Numbers match by value, so the label "1.0" finds both the double and the long 1. */
  #ofNumbers({ type, values, exact }: NumberColumn): Float64Array {
    const byValue = this.#numbers(type);
    const indexes = new Float64Array(values.length);
    for (let row = 0; row < values.length; row++) indexes[row] = byValue.get(values[row]) ?? this.#unknown;
    for (const [row, value] of exact ?? []) indexes[row] = this.#byText.get(String(value)) ?? this.#unknown;
    return indexes;
  }

  #numbers(type: NumericType): Map<number, number> {
    let byValue = this.#byNumber.get(type);
    if (byValue) return byValue;
    byValue = new Map();
    for (const [label, index] of this.#byText) {
      const value = numberOf(label, type);
      if (value !== undefined && !Number.isNaN(value) && !byValue.has(value)) byValue.set(value, index);
    }
    this.#byNumber.set(type, byValue);
    return byValue;
  }
}
