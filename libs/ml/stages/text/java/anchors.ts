import { unitsOf } from '../characters.ts';
import { CharacterClass, type Holds, isLetterOrDigit, isLineEnd, isNonSpacingMark, namedClass } from './classes.ts';
import type { Anchor } from './syntax.ts';

const UNDERSCORE = 0x5f;
const LETTERS_AND_DIGITS = new CharacterClass(isLetterOrDigit);
const MARKS = new CharacterClass(isNonSpacingMark);
const UNICODE_WORD = new CharacterClass(namedClass('w', true) as Holds);

/**
 * 1 at each place where Java 8 to 18 find `\b`. Unlike their `\w`, it knows the letters and digits of every script, and takes a
 * mark that follows one for part of the word.
 */
export function boundariesIn(text: string, unicode: boolean): Uint8Array {
  const boundaries = new Uint8Array(text.length + 1);
  let wordBefore = false;
  let hasBase = false;
  for (let at = 0; at < text.length; ) {
    const point = text.codePointAt(at) as number;
    const isBase = LETTERS_AND_DIGITS.has(point);
    const isWord = unicode ? UNICODE_WORD.has(point) : isBase || point === UNDERSCORE;
    const isAttached: boolean = hasBase && MARKS.has(point);
    boundaries[at] = Number(wordBefore !== (isWord || isAttached));
    // Java looks back for a base one UTF-16 unit at a time, so a surrogate pair hides it.
    hasBase = (isBase || isAttached) && unitsOf(point) === 1;
    wordBefore = isWord || hasBase;
    at += unitsOf(point);
  }
  boundaries[text.length] = Number(wordBefore);
  return boundaries;
}

function endsLastLine(text: string, at: number): boolean {
  if (at === text.length - 2) return text.endsWith('\r\n');
  return at === text.length || (at === text.length - 1 && isLineEnd(text.charCodeAt(at)) && !text.endsWith('\r\n'));
}

export function isAt(anchor: Anchor, text: string, at: number, boundaries: Uint8Array | undefined): boolean {
  switch (anchor) {
    case 'start':
      return at === 0;
    case 'end':
      return at === text.length;
    case 'lastLine':
      return endsLastLine(text, at);
    case 'boundary':
      return boundaries?.[at] === 1;
    case 'inside':
      return boundaries?.[at] === 0;
  }
}
