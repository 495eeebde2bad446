import type { TokenBuilder } from '../../../../frame/index.ts';
import { wellFormed } from './lower-case.ts';
import type { Matcher, MatchVisitor } from './matcher.ts';

const isLowSurrogate = (text: string, at: number): boolean => at < text.length && text.charCodeAt(at) >> 10 === 0x37;

/** Adds to a builder the matches of a pattern or, as Java's `split` does, what lies between them. */
export class Splitter implements MatchVisitor {
  readonly #matcher: Matcher;
  readonly #gaps: boolean;
  readonly #minLength: number;
  readonly #builder: TokenBuilder;
  #text = '';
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
    this.#text = text;
    this.#from = 0;
    this.#empties = 0;
    this.#matcher(text, this);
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
    const text = this.#text;
    if (isLowSurrogate(text, start) || isLowSurrogate(text, end)) this.#builder.add(wellFormed(text.slice(start, end)));
    else this.#builder.add(text, start, end);
  }
}
