import { type Column, type Frame, isScalar, toJson, type Value, valueAt } from '../../frame/index.ts';

/** A reply of status 200 that cannot be read. Its message follows the server's name. */
export class BadReply extends Error {}

/** How requests and replies are written for one kind of server. */
export interface Protocol {
  /** Where predictions are posted. */
  readonly path: string;
  encode(rows: Frame): string;
  /** What the reply holds for each row, as a list. It throws {@link BadReply}. */
  decode(reply: unknown, rows: number): unknown[][];
  /** For a server that describes its models. */
  readonly metadata?: {
    readonly path: string;
    /** Writes later requests as the description asks. */
    adopt(description: unknown): void;
  };
}

/** JSON has no NaN. Servers read null as one. */
export function cellsOf(column: Column, rows: number): Value[] {
  return Array.from({ length: rows }, (_, row) => {
    const value = valueAt(column, row);
    return Number.isNaN(value) ? null : value;
  });
}

/** Every column and slot as a number, a list for each row. JSON.stringify writes a missing one as null. */
export function matrixOf(frame: Frame): Value[][] {
  const columns = frame.columns.map(([, column]) => column);
  return Array.from({ length: frame.length }, (_, row) =>
    columns.flatMap((column) => valueAt(column, row)).map((value) => (value === null ? null : Number(value))),
  );
}

export const hasVector = (frame: Frame): boolean => frame.columns.some(([, column]) => !isScalar(column));

/** JSON.stringify is faster, but has no form for a long beyond 2^53. */
export function stringify(body: unknown, frame: Frame): string {
  const isExact = frame.columns.some(([, column]) => column.type === 'long' && column.exact?.size);
  return isExact ? toJson(body) : JSON.stringify(body);
}

const TEXT_OR_NON_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity/g;

/** Undefined if the text is not JSON. Python writes NaN and Infinity as they are, and they are read as null. */
export function parseReply(text: string): unknown {
  for (const mend of [
    () => text,
    () => text.replace(TEXT_OR_NON_FINITE, (word) => (word[0] === '"' ? word : 'null')),
  ]) {
    try {
      return JSON.parse(mend());
    } catch {
      // The next reading may do.
    }
  }
  return undefined;
}

/** Lists nested deeper than any tensor of predictions stay as they are, and are refused as values. */
export const flattened = (value: unknown): unknown[] => [value].flat(8);
