import { createRequire } from 'node:module';

export type Cell = string | number | bigint | boolean | null | undefined;

const MAX_CELL_LENGTH = 72;
const PLAIN = /^[ -~]*$/;

/** Users' text made safe for a terminal: control characters, which could move the cursor, are spelt out. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) =>
    character < ' ' ? JSON.stringify(character).slice(1, -1) : `\\u00${character.charCodeAt(0).toString(16)}`,
  );
}

/** A number for reading: whole numbers in full, others to four decimals or, when small, four significant digits. */
export function formatNumber(value: number): string {
  if (Number.isInteger(value) || !Number.isFinite(value)) return String(value);
  return String(Number(Math.abs(value) < 0.01 ? value.toPrecision(4) : value.toFixed(4)));
}

function formatCell(cell: Cell): string {
  if (typeof cell === 'number') return formatNumber(cell);
  const text = cell === undefined ? '' : String(cell);
  return printable(text.length > MAX_CELL_LENGTH ? `${text.slice(0, MAX_CELL_LENGTH - 1)}…` : text);
}

let stringWidth: ((text: string) => number) | undefined;

function widthOf(text: string): number {
  if (PLAIN.test(text)) return text.length;
  // The package's Unicode tables take longer to load than most commands take to run.
  stringWidth ??= (createRequire(import.meta.url)('string-width') as typeof import('string-width')).default;
  return stringWidth(text);
}

/** Aligned columns under a ruled header, with numbers to the right. Ends with a newline. */
export function formatTable(header: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const lines = [header, ...rows].map((row) => header.map((_, column) => formatCell(row[column])));
  const widths = header.map((_, column) => lines.reduce((max, line) => Math.max(max, widthOf(line[column])), 0));
  const numeric = header.map((_, column) => rows.some((row) => ['number', 'bigint'].includes(typeof row[column])));
  const pad = (text: string, column: number): string => {
    const gap = ' '.repeat(widths[column] - widthOf(text));
    return numeric[column] ? gap + text : text + gap;
  };
  const rule = widths.map((width) => '─'.repeat(width));
  return [lines[0], rule, ...lines.slice(1)].map((line) => `${line.map(pad).join('  ').trimEnd()}\n`).join('');
}
