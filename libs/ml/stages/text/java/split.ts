import { CodeUnits, type TokenBuilder } from '../../../../frame/index.ts';
import { wellFormed } from './lower-case.ts';
import type { Matcher, MatchVisitor } from './matcher.ts';

const isHighSurrogate = (unit: number): boolean => unit >> 10 === 0x36;
const isLowSurrogate = (unit: number): boolean => unit >> 10 === 0x37;

/** Adds to a builder the matches of a pattern or, as Java's `split` does, what lies between them. */
export class Splitter implements MatchVisitor {
  readonly #matcher: Matcher;
  readonly #gaps: boolean;
  readonly #minLength: number;
  readonly #builder: TokenBuilder;
  readonly #text = new CodeUnits();
  /** Where the last gap ended. */
  #from = 0;
  /** Empty pieces are held back, since `split` leaves out those at the end. */
  #empties = 0;

  /** `minLength` counts UTF-16 units, as Java does. */
  constructor(matcher: Matcher, gaps: boolean, minLength: number, builder: TokenBuilder) {
    this.#matcher = matcher;
    this.#gaps = gaps;
    this.#minLength = minLength;
    this.#builder = builder;
  }

  split(text: string): void {
    this.#from = 0;
    this.#empties = 0;
    this.#matcher(this.#text.load(text), this);
    if (!this.#gaps) return;
    // A text with no gap is one piece, even if it is empty.
    if (this.#from === 0) this.#add(0, text.length);
    else this.#piece(text.length);
  }

  match(start: number, end: number): void {
    if (!this.#gaps) {
      this.#add(start, end);
    } else if (end > 0) {
      this.#piece(start);
      this.#from = end;
    }
  }

  #piece(end: number): void {
    if (end === this.#from) {
      this.#empties++;
      return;
    }
    for (; this.#empties > 0; this.#empties--) this.#add(0, 0);
    this.#add(this.#from, end);
  }

  #add(start: number, end: number): void {
    if (end - start < this.#minLength) return;
    const { text, units } = this.#text;
    const cutsPair = start < end && (isLowSurrogate(units[start]) || isHighSurrogate(units[end - 1]));
    if (cutsPair) this.#builder.add(wellFormed(text.slice(start, end)));
    else this.#builder.addPart(this.#text, start, end);
  }
}
