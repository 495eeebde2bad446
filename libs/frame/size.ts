import {
  type Column,
  type DensePart,
  isText,
  lengthOf,
  type NumberColumn,
  type OneHotPart,
  type TextColumn,
  type VectorColumn,
  type VectorPart,
} from './column.ts';
import type { Frame } from './frame.ts';

/** Text may be stored in one byte a character or in two. Sizes assume the worse. */
export const CHARACTER_BYTES = 2;
export const NUMBER_BYTES = 8;
/** An entry of a sparse part: its slot and its value. */
export const ENTRY_BYTES = 12;

function entryBytes(part: VectorPart): number {
  if (part.kind === 'sparse') return ENTRY_BYTES * part.values.length;
  part satisfies DensePart | OneHotPart;
  return 0;
}

/** The memory that a column holds. A text that many rows share counts once. */
export function bytesHeld(column: Column): number {
  const arrayBytes = NUMBER_BYTES * lengthOf(column);
  if (column.type === 'vector') return column.parts.reduce((sum, part) => sum + arrayBytes + entryBytes(part), 0);
  if (isText(column))
    return arrayBytes + CHARACTER_BYTES * column.dictionary.reduce((sum, text) => sum + text.length, 0);
  column satisfies NumberColumn;
  return arrayBytes;
}

/** Whether the column holds text, which the limits on size must count. */
export function holdsText(column: Column): column is TextColumn {
  if (isText(column)) return true;
  column satisfies NumberColumn | VectorColumn;
  return false;
}

function textBytes({ codes, dictionary }: TextColumn): number {
  let characters = 0;
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) characters += dictionary[codes[row]].length;
  return CHARACTER_BYTES * characters;
}

/** The size of a frame's text once it is written out, where each row has its own copy. */
export function textBytesOf(frame: Frame): number {
  return frame.columns.reduce((sum, [, column]) => sum + (holdsText(column) ? textBytes(column) : 0), 0);
}

/** The bytes that a batch may use on top of a fixed limit, in proportion to its own size. */
export function allowanceFor(frame: Frame): number {
  const ordinaryRow = 256;
  return 4 * (textBytesOf(frame) + NUMBER_BYTES * frame.columns.length * frame.length) + ordinaryRow * frame.length;
}
