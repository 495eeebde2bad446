/*
 * Both databases round, cut and convert some values without a word: MySQL stores 1.5 in an integer as 2, and PostgreSQL
 * drops the time from a timestamp that goes into a date. So each value is checked here against its column.
 */
import { counted, type Failure, quote } from '../../core/index.ts';
import {
  type Column,
  DAY_MS,
  formatDate,
  formatTimestamp,
  isText,
  lengthOf,
  parseDouble,
  parseLong,
  parseTimestamp,
  RawJson,
  toJson,
  valueAt,
} from '../../frame/index.ts';
import type { Abilities, Cells, TableColumn } from './database.ts';

/** A value that is not null. Times are ISO 8601 text. Nested values, and JSON's numbers, keep their own text. */
type Cell = number | bigint | boolean | string | RawJson;

class Misfit {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

const NOT_A_NUMBER = new Misfit('it is not a number');
const NOT_WHOLE = new Misfit('it is not a whole number');
const NOT_A_TIME = new Misfit('it is not a date or time in ISO 8601');
const HALF_CHARACTER = /\p{Surrogate}/u;
const LEADING_ZERO = /^[+-]?0\d/;
const WHOLE = /^([+-]?\d+)(?:\.0*)?$/;
const DIGITS = /^[+-]?\d*(?:\.(\d*?)0*)?(?:e([+-]?\d+))?$/i;

function cellOfText(type: 'string' | 'json', text: string): Cell {
  if (type === 'string') return text;
  return /^["tf]/.test(text) ? JSON.parse(text) : new RawJson(text);
}

function cellAt(column: Column, row: number): Cell | null {
  if (isText(column))
    return column.codes[row] < 0 ? null : cellOfText(column.type, column.dictionary[column.codes[row]]);
  const value = valueAt(column, row);
  return typeof value === 'object' && value !== null ? new RawJson(toJson(value)) : value;
}

const textOf = (cell: Cell): string => (cell instanceof RawJson ? cell.text : String(cell));

/** Text counts as a number, since one stray word makes a whole column of a CSV file text. But 007 is a code. */
function numberOf(cell: Cell): number | undefined {
  if (typeof cell === 'number') return cell;
  const text = textOf(cell);
  return LEADING_ZERO.test(text.trim()) ? undefined : parseDouble(text);
}

/** The value exactly, if it is a whole number. */
function wholeOf(cell: Cell, value: number): bigint | undefined {
  if (!Number.isInteger(value)) return undefined;
  const digits = typeof cell === 'number' ? undefined : WHOLE.exec(textOf(cell).trim())?.[1];
  if (digits) return BigInt(digits);
  return typeof cell === 'number' || decimalsOf(textOf(cell).trim()) <= 0 ? BigInt(value) : undefined;
}

function decimalsOf(text: string): number {
  const [, fraction = '', exponent = 0] = DIGITS.exec(text) ?? [];
  return fraction.length - Number(exponent);
}

/** Writes one column's values as its type takes them. */
class Converter {
  rounded = false;
  readonly #column: TableColumn;
  readonly #abilities: Abilities;

  constructor(column: TableColumn, abilities: Abilities) {
    this.#column = column;
    this.#abilities = abilities;
  }

  convert(cell: Cell): string | Misfit {
    switch (this.#column.kind) {
      case 'integer':
        return this.#integer(cell);
      case 'decimal':
      case 'float':
      case 'double':
        return this.#column.scale === 0 ? this.#integer(cell) : this.#fraction(cell);
      case 'boolean':
        return this.#boolean(cell);
      case 'date':
      case 'timestamp':
        return this.#time(cell);
      case 'json':
        return toJson(cell);
      case 'array':
        return this.#array(cell);
      case 'text':
      case 'other':
        return this.#text(textOf(cell));
    }
  }

  #integer(cell: Cell): string | Misfit {
    if (Number.isSafeInteger(cell)) return String(cell);
    if (typeof cell === 'boolean') return String(Number(cell));
    const value = numberOf(cell);
    return value === undefined ? NOT_A_NUMBER : (wholeOf(cell, value)?.toString() ?? NOT_WHOLE);
  }

  #fraction(cell: Cell): string | Misfit {
    const { kind, scale } = this.#column;
    const value = numberOf(cell);
    if (value === undefined) return NOT_A_NUMBER;
    const text = textOf(cell).trim();
    if (!Number.isFinite(value)) {
      if (/\d/.test(text)) return new Misfit('it is out of range');
      return this.#abilities.nonFinite ? String(value) : new Misfit('the database has no NaN or infinity');
    }
    if (scale !== undefined && decimalsOf(text) > scale) this.rounded = true;
    if (kind === 'decimal' || (kind === 'double' && typeof cell === 'number')) return text;
    const stored = kind === 'float' ? Math.fround(value) : value;
    if (!Number.isFinite(stored)) return new Misfit('it is out of range');
    if (WHOLE.test(text) && wholeOf(cell, value) !== BigInt(stored)) return new Misfit('its last digits would be lost');
    if (kind === 'float' && Number(stored.toPrecision(7)) !== value && stored !== value) this.rounded = true;
    return text;
  }

  #boolean(cell: Cell): string | Misfit {
    const text = textOf(cell).toLowerCase();
    if (text === 'true' || text === '1') return '1';
    return text === 'false' || text === '0' ? '0' : new Misfit('it is not true, false, 1 or 0');
  }

  #time(cell: Cell): string | Misfit {
    const time = typeof cell === 'string' ? parseTimestamp(cell) : undefined;
    if (time === undefined) return NOT_A_TIME;
    const { kind, scale = 0 } = this.#column;
    if (kind === 'date') return time % DAY_MS === 0 ? formatDate(time) : new Misfit('its time of day would be lost');
    if ((/\.(\d*[1-9])/.exec(textOf(cell))?.[1].length ?? 0) > scale) this.rounded = true;
    return formatTimestamp(time);
  }

  /** A flat list, in PostgreSQL's notation. */
  #array(cell: Cell): string | Misfit {
    const list: unknown = cell instanceof RawJson ? JSON.parse(cell.text) : undefined;
    if (!Array.isArray(list) || list.some((item) => typeof item === 'object' && item !== null))
      return new Misfit('it is not a list of plain values');
    if (list.some((item) => Number.isInteger(item) && !Number.isSafeInteger(item)))
      return new Misfit('its last digits would be lost');
    const items = list.map((item) => (item === null ? 'NULL' : `"${String(item).replace(/["\\]/g, '\\$&')}"`));
    const { type, length = Infinity } = this.#column;
    if (list.some((item) => [...String(item ?? '')].length > length))
      return new Misfit(`an item has more than ${counted(length, 'character')}`);
    if (/^(real|(numeric|timestamp)\()/.test(type)) this.rounded = true;
    return this.#text(`{${items.join(',')}}`);
  }

  #text(text: string): string | Misfit {
    const { kind, length, labels } = this.#column;
    if (HALF_CHARACTER.test(text)) return new Misfit('it has half of a surrogate pair, which UTF-8 cannot hold');
    if (!this.#abilities.nulInText && text.includes('\0')) return new Misfit("the database's text cannot hold NUL");
    if (kind === 'text' && length !== undefined && text.length > length && [...text].length > length)
      return new Misfit(`it has more than ${counted(length, 'character')}`);
    return !labels || labels.includes(text) ? text : new Misfit("it is not one of the type's values");
  }
}

export interface Converted extends Cells {
  /** Some value has more digits than the column was declared to keep. */
  readonly rounded: boolean;
}

/** The values as text for this column. The rows whose values it cannot hold are added to `refused`. */
export function convertColumn(
  values: Column,
  column: TableColumn,
  abilities: Abilities,
  refused: Map<number, Failure>,
): Converted {
  const converter = new Converter(column, abilities);
  const byCode: (string | Misfit | undefined)[] = isText(values) ? new Array(values.dictionary.length) : [];
  const convertAt = (row: number): string | Misfit | null => {
    const code = isText(values) ? values.codes[row] : -1;
    const known = code < 0 ? undefined : byCode[code];
    if (known !== undefined) return known;
    const cell = cellAt(values, row);
    if (cell === null) return null;
    const result = converter.convert(cell);
    if (code >= 0) byCode[code] = result;
    return result;
  };
  const texts = Array.from({ length: lengthOf(values) }, (_, row) => {
    const result = convertAt(row);
    if (!(result instanceof Misfit)) return result;
    const value = quote(textOf(cellAt(values, row) ?? ''));
    const message = `The column ${quote(column.name)} (${column.type}) cannot hold ${value}: ${result.reason}.`;
    if (!refused.has(row)) refused.set(row, { code: 'WRONG_TYPE', message });
    return null;
  });
  return { column, texts, rounded: converter.rounded };
}

/** Whether some value is a number that no 64-bit integer holds, and whether some whole number is beyond 2^53. */
export function surveyNumbers(values: Column, abilities: Abilities): { fractions: boolean; unsafe: boolean } {
  const found = { fractions: false, unsafe: false };
  if (values.type === 'long' && !values.exact) return found;
  for (let row = lengthOf(values) - 1; row >= 0; row--) {
    const cell = cellAt(values, row);
    const value = cell === null ? undefined : numberOf(cell);
    if (cell === null || value === undefined || Number.isSafeInteger(value)) continue;
    if (!Number.isFinite(value) && !abilities.nonFinite) continue;
    if (parseLong(String(wholeOf(cell, value))) === undefined) found.fractions = true;
    if (typeof cell !== 'number' && WHOLE.test(textOf(cell).trim())) found.unsafe = true;
  }
  return found;
}
