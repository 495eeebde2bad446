/* Python's view of Unicode, where it differs from JavaScript's. */

/** Every character is of one kind, and `\w`, `\d`, `\s` and their opposites are sets of kinds. */
export const DIGIT = 1;
/** What `\w` matches beside the digits: letters, other numerals and the underscore, but no combining mark. */
export const LETTER = 2;
export const SPACE = 4;
export const OTHER = 8;
export const KINDS = [DIGIT, LETTER, SPACE, OTHER];
export const WORD = DIGIT | LETTER;

/** For a character class: what `str.isspace` accepts. */
export const WHITE_SPACE = '\\t-\\r\\x1c-\\x20\\x85\\xa0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000';

const UNICODE_CLASSES = [/\p{Nd}/u, /[\p{L}\p{N}_]/u, new RegExp(`[${WHITE_SPACE}]`)];
const ASCII_CLASSES = [/\d/, /\w/, /[\t-\r ]/];

/** `ascii` is the flag `(?a)`. */
export function kindOf(point: number, ascii: boolean): number {
  const character = String.fromCodePoint(point);
  return KINDS[(ascii ? ASCII_CLASSES : UNICODE_CLASSES).findIndex((members) => members.test(character))] ?? OTHER;
}

/** The UTF-16 units that a code point takes. */
export function unitsOf(point: number): number {
  return point > 0xffff ? 2 : 1;
}

const NON_ASCII = /[^\0-\x7f]/gu;
/** The marks of the lowest combining class, 1, and of the highest, 240. */
const [OVERLAY, IOTA_SUBSCRIPT] = ['\u0334', '\u0345'];

/**
 * Whether `unicodedata.combining` is not 0, for a character that does not decompose. JavaScript has no such property, but
 * normalizing sorts marks by their class, and so shows it.
 */
function combines(character: string): boolean {
  return [character + OVERLAY, IOTA_SUBSCRIPT + character].some((pair) => pair.normalize('NFD') !== pair);
}

/** The most characters whose results are kept. A language needs far fewer. */
const REMEMBERED = 2 ** 16;

/**
 * Decomposes each character, and removes what is left outside ASCII, or only the combining marks. Normalizing the whole
 * text would differ only in the order of the marks, and takes quadratic time on a long run of them.
 */
export function accentStripper(mode: 'ascii' | 'unicode'): (text: string) => string {
  const known = new Map<string, string>();
  const strip = (character: string): string => {
    let stripped = known.get(character);
    if (stripped === undefined) {
      stripped = character
        .normalize('NFKD')
        .replace(NON_ASCII, (own) => (mode === 'ascii' || combines(own) ? '' : own));
      if (known.size < REMEMBERED) known.set(character, stripped);
    }
    return stripped;
  };
  return (text) => text.replace(NON_ASCII, strip);
}
