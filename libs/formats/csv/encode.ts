import {
  type Column,
  type Frame,
  isText,
  MISSING_TEXT,
  type NumberColumn,
  toJson,
  valueAt,
} from '../../frame/index.ts';

/**
 * What a spreadsheet may run, after any apostrophes that already guard it: text that starts with a tab or a line break,
 * or whose first visible character is one of = + - @, in its full-width form too.
 */
const FORMULA = /^'*(?:[\t\r\n]|[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠])/u;
/** A signed number, or a sign alone, which a spreadsheet leaves as it is. */
const NUMBER = /^'* *[+-](?:[.,]?\d[\d.,]*(?:e[+-]?\d+)?%?)?$/i;
/** The last alternative is for spreadsheets that also split at semicolons and tabs, and would start a cell there. */
const NEEDS_QUOTES = /^$|^[\s'\ufeff]|[",\r\n]|\s$|[;\t] *[=+\-@]/;

const isFormula = (text: string): boolean => FORMULA.test(text) && !NUMBER.test(text);

/** Undoes the guard that {@link csvField} puts before a formula. */
export function unguardFormula(text: string): string {
  return text.startsWith("'") && isFormula(text) ? text.slice(1) : text;
}

/** Text as a field that reads back the same. A formula gets a leading apostrophe, so that a spreadsheet shows it. */
function csvField(text: string, delimiter = ','): string {
  const guarded = isFormula(text) ? `'${text}` : text;
  const quoted = NEEDS_QUOTES.test(guarded) || text.includes(delimiter) || MISSING_TEXT.has(text);
  return quoted ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

function cellFormatter(column: Column, delimiter: string): (row: number) => string {
  if (isText(column)) {
    const formatted: string[] = new Array(column.dictionary.length);
    return (row) => {
      const code = column.codes[row];
      if (code < 0) return '';
      formatted[code] ??= csvField(column.dictionary[code], delimiter);
      return formatted[code];
    };
  }
  if (column.type === 'vector') return (row) => csvField(toJson(valueAt(column, row)), delimiter);
  column satisfies NumberColumn;
  return (row) => {
    const text = String(valueAt(column, row) ?? '');
    // The point keeps a column of whole doubles from reading back as longs.
    if (column.type === 'double' && /^-?\d+$/.test(text)) return `${text}.0`;
    return text.includes(delimiter) ? `"${text}"` : text;
  };
}

export function csvHeader(names: readonly string[], delimiter = ','): string {
  return names.map((name) => csvField(name, delimiter)).join(delimiter);
}

/** Each row as a line, with no line break. A null is an empty field, and a vector is a JSON array. */
export function csvLines(frame: Frame, delimiter = ','): string[] {
  const formatters = frame.columns.map(([, column]) => cellFormatter(column, delimiter));
  return Array.from(
    { length: frame.length },
    (_, row) => formatters.map((format) => format(row)).join(delimiter) || '""',
  );
}
