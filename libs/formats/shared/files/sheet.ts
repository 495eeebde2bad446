/** What a cell holds. Whole numbers, dates and booleans are `text`, in a spelling that has one meaning. */
export const CellKind = {
  text: 0,
  /** A number that is not whole, in JavaScript's notation. */
  double: 1,
  /** A formula whose result was not saved. Its text is a marker for a missing value. */
  uncalculated: 2,
} as const;

export type CellKind = (typeof CellKind)[keyof typeof CellKind];

export interface SheetRow {
  /** As the spreadsheet shows it, from 1. */
  readonly number: number;
  /** One for each of the sheet's columns. */
  readonly cells: readonly string[];
  readonly kinds: Uint8Array;
}

/** A sheet's cells, without its empty rows and columns. */
export interface SheetCells {
  readonly length: number;
  /** The number of the last row, if a formula in it adds up its own column. */
  readonly totalsRow?: number;
  rows(): Iterable<SheetRow>;
}

/** A sheet of a workbook. Its table is found and typed by the rules for delimited text. */
export interface Sheet {
  /** The file and the sheet, for a message. */
  readonly name: string;
  cells(): Promise<SheetCells>;
}
