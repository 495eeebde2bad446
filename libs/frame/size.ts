import { type Column, isText, lengthOf, type TextColumn } from './column.ts';
import type { Frame } from './frame.ts';

/** Text may be stored in one byte a character or in two. Sizes assume the worse. */
export const CHARACTER_BYTES = 2;
export const NUMBER_BYTES = 8;

/** The memory that a column holds. A text that many rows share counts once. */
export function bytesHeld(column: Column): number {
  const arrays = column.type === 'vector' ? column.parts.length : 1;
  const characters = isText(column) ? column.dictionary.reduce((sum, text) => sum + text.length, 0) : 0;
  return NUMBER_BYTES * arrays * lengthOf(column) + CHARACTER_BYTES * characters;
}

function textBytes({ codes, dictionary }: TextColumn): number {
  let characters = 0;
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) characters += dictionary[codes[row]].length;
  return CHARACTER_BYTES * characters;
}

/** The size of a frame's text once it is written out, where each row has its own copy. */
export function textBytesOf(frame: Frame): number {
  return frame.columns.reduce((sum, [, column]) => sum + (isText(column) ? textBytes(column) : 0), 0);
}

/** What a batch may take for being as large as it is, on top of a fixed limit. */
export function allowanceFor(frame: Frame): number {
  const ordinaryRow = 256;
  return 4 * (textBytesOf(frame) + NUMBER_BYTES * frame.columns.length * frame.length) + ordinaryRow * frame.length;
}
