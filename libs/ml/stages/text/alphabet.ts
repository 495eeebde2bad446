import { KINDS, kindOf, WORD } from './characters.ts';
import { PatternError } from './errors.ts';
import type { CharacterSet, Pattern } from './pattern-syntax.ts';

const ASCII_END = 0x80;
const WORD_SYMBOLS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_';
const OTHER_SYMBOLS = String.fromCharCode(...Array.from({ length: 64 }, (_, index) => 0xc0 + index));

/** The letters outside ASCII that `(?i)` takes for ASCII ones: İ, ı, ſ and the Kelvin sign. */
const FOLDED_TO_ASCII = new Map([
  [0x130, 'i'],
  [0x131, 'i'],
  [0x17f, 's'],
  [0x212a, 'k'],
]);

export const isWordSymbol = (symbol: number): boolean => symbol < ASCII_END;

/**
 * Sorts all of Unicode into the few groups that a pattern can tell apart, and gives each group a symbol of one byte. The
 * symbol is an ASCII word character just when the group's characters match Python's `\w`. So RE2, whose `\b` knows only
 * ASCII, finds in the symbols the very matches that Python finds in the text.
 */
export class Alphabet {
  readonly #pattern: Pattern;
  /** By a group's key: whether it is of word characters, and then whether it is in each of the pattern's sets. */
  readonly #symbols = new Map<string, number>();
  readonly #unused = { word: [...WORD_SYMBOLS], other: [...OTHER_SYMBOLS] };
  /** By code point, or 0 until it is met. */
  readonly #known = new Uint8Array(0x110000);

  constructor(pattern: Pattern) {
    this.#pattern = pattern;
    for (let point = 0; point < ASCII_END; point++) this.#addGroup(point, kindOf(point, pattern.ascii));
    // Between the edges of the ranges, characters differ only in their kind.
    const edges = pattern.sets.flatMap(({ ranges }) => ranges.flatMap(([first, last]) => [first, last + 1]));
    for (const edge of new Set([ASCII_END, ...edges]))
      if (edge >= ASCII_END) for (const kind of KINDS) this.#addGroup(edge, kind);
  }

  symbolOf(point: number): number {
    return this.#known[point] || this.#learn(point);
  }

  /** The symbols of the characters in one of the pattern's sets. */
  symbolsIn(set: CharacterSet): number[] {
    const place = 1 + this.#pattern.sets.indexOf(set);
    return [...this.#symbols].flatMap(([key, symbol]) => (key[place] === '1' ? symbol : []));
  }

  #learn(point: number): number {
    const { ascii, ignoreCase } = this.#pattern;
    const folded = (ignoreCase && !ascii && FOLDED_TO_ASCII.get(point)?.charCodeAt(0)) || point;
    this.#known[point] = this.#symbols.get(this.#keyOf(folded, kindOf(point, ascii))) as number;
    return this.#known[point];
  }

  #addGroup(point: number, kind: number): void {
    const key = this.#keyOf(point, kind);
    if (this.#symbols.has(key)) return;
    const symbol = this.#unused[kind & WORD ? 'word' : 'other'].shift();
    if (symbol === undefined) throw new PatternError('tells too many characters apart');
    this.#symbols.set(key, symbol.charCodeAt(0));
  }

  #keyOf(point: number, kind: number): string {
    const { sets, ignoreCase } = this.#pattern;
    const hasTwin = ignoreCase && point < ASCII_END && /[a-z]/i.test(String.fromCharCode(point));
    const points = hasTwin ? [point, point ^ 0x20] : [point];
    const holds = ({ kinds, ranges, negated }: CharacterSet): boolean =>
      negated !==
      ((kinds & kind) !== 0 || ranges.some(([first, last]) => points.some((own) => own >= first && own <= last)));
    return [(kind & WORD) !== 0, ...sets.map(holds)].map(Number).join('');
  }
}
