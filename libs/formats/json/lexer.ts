import { isUtf8 } from 'node:buffer';
import { quote } from '../../core/index.ts';
import { RecordFault } from '../shared/records/fault.ts';
import { DOUBLE, LONG, OTHER } from '../shared/values/tokens.ts';

export const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MINUS = 0x2d;
const PLUS = 0x2b;
const DOT = 0x2e;
const ZERO = 0x30;
const SPACE = 0x20;
const END = -1;

/** A double holds this many decimal digits exactly, so dividing by a power of ten rounds as a full parser would. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

const ESCAPE = /^\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/;

/** Reads the scalars of JSON text straight from its bytes, accepting what `JSON.parse` does, and Python's -Infinity. */
export class Lexer {
  readonly bytes: Buffer;
  readonly view: DataView;
  start = 0;
  at = 0;
  end = 0;
  /** The value of the last number read. Kept in an array, where storing a double allocates nothing. */
  readonly number = new Float64Array(1);

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Moves to the next byte that is not white space, and returns it. */
  peek(): number {
    const byte = this.at < this.end ? this.bytes[this.at] : END;
    return byte > SPACE ? byte : this.#skipSpace();
  }

  #skipSpace(): number {
    for (; this.at < this.end; this.at++) {
      const byte = this.bytes[this.at];
      if (byte !== SPACE && byte !== 0x0a && byte !== 0x0d && byte !== 0x09) return byte;
    }
    return END;
  }

  get atEnd(): boolean {
    return this.peek() === END;
  }

  /** Moves past the string that starts here. Returns whether it holds escapes. */
  string(): boolean {
    const { bytes, view, end } = this;
    let at = this.at + 1;
    // Four bytes at a time, until one is a quote, a backslash, a control character or not ASCII.
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true);
      const special =
        ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word - 0x20202020) | word;
      const flags = special & 0x80808080;
      if (flags === 0) continue;
      at += (31 - Math.clz32(flags & -flags)) >> 3;
      break;
    }
    if (at >= end || bytes[at] !== QUOTE) return this.#restOfString(at);
    this.at = at + 1;
    return false;
  }

  #restOfString(from: number): boolean {
    const { bytes, end } = this;
    let escaped = false;
    let high = 0;
    let at = from;
    while (at < end && bytes[at] !== QUOTE) {
      const byte = bytes[at];
      if (byte < SPACE) this.unexpected('an escape in place of a control character', at);
      if (byte === BACKSLASH && !ESCAPE.test(bytes.toString('latin1', at, Math.min(end, at + 6))))
        this.unexpected('a valid escape', at);
      escaped ||= byte === BACKSLASH;
      high |= byte;
      at += byte === BACKSLASH ? 2 : 1;
    }
    if (at >= end) this.unexpected('a closing quote', end);
    if (high > 0x7f && !isUtf8(bytes.subarray(from, at))) {
      throw new RecordFault(`The text at byte ${this.at - this.start + 1} is not valid UTF-8`);
    }
    this.at = at + 1;
    return escaped;
  }

  /** The text of the string that was just read, which began at `start`. */
  text(start: number, escaped: boolean): string {
    return escaped
      ? JSON.parse(this.bytes.toString('utf8', start, this.at))
      : this.bytes.toString('utf8', start + 1, this.at - 1);
  }

  /** Moves past the number that starts here, and returns its kind: OTHER is a whole number too large for a double. */
  numeral(): number {
    const { bytes, end } = this;
    const start = this.at;
    const negative = bytes[start] === MINUS;
    const first = negative ? start + 1 : start;
    let at = first;
    let mantissa = 0;
    for (; at < end && (bytes[at] - ZERO) >>> 0 < 10; at++) mantissa = mantissa * 10 + (bytes[at] - ZERO);
    const wholeDigits = at - first;
    if (wholeDigits === 0) return this.#negativeInfinity();
    if (wholeDigits > 1 && bytes[first] === ZERO) this.unexpected('a value', start);
    let decimals = 0;
    if (at < end && bytes[at] === DOT) {
      const point = ++at;
      for (; at < end && (bytes[at] - ZERO) >>> 0 < 10; at++) mantissa = mantissa * 10 + (bytes[at] - ZERO);
      decimals = at - point;
      if (decimals === 0) this.unexpected('a digit', at);
    }
    this.at = at;
    if (wholeDigits + decimals > EXACT_DIGITS || (at < end && (bytes[at] | 0x20) === 0x65))
      return this.#longNumeral(start, decimals === 0);
    const size = decimals === 0 ? mantissa : mantissa / POWERS_OF_TEN[decimals];
    this.number[0] = negative ? -size : size;
    return decimals === 0 ? LONG : DOUBLE;
  }

  #negativeInfinity(): number {
    this.literal('-Infinity');
    this.number[0] = Number.NEGATIVE_INFINITY;
    return DOUBLE;
  }

  #longNumeral(start: number, whole: boolean): number {
    const { bytes, end } = this;
    const hasExponent = this.at < end && (bytes[this.at] | 0x20) === 0x65;
    if (hasExponent) {
      this.at++;
      if (this.at < end && (bytes[this.at] === PLUS || bytes[this.at] === MINUS)) this.at++;
      const first = this.at;
      while (this.at < end && (bytes[this.at] - ZERO) >>> 0 < 10) this.at++;
      if (this.at === first) this.unexpected('a digit');
    }
    this.number[0] = Number(bytes.toString('latin1', start, this.at));
    if (!whole || hasExponent || !Number.isFinite(this.number[0])) return DOUBLE;
    return Number.isSafeInteger(this.number[0]) ? LONG : OTHER;
  }

  /** Moves past a word such as `true` or `null`. */
  literal(word: string): void {
    let matched = 0;
    while (
      matched < word.length &&
      this.at + matched < this.end &&
      this.bytes[this.at + matched] === word.charCodeAt(matched)
    )
      matched++;
    if (matched < word.length) this.unexpected('a value');
    this.at += matched;
  }

  unexpected(expected: string, at = this.at): never {
    const found = at < this.end ? quote(this.bytes.toString('utf8', at, Math.min(this.end, at + 12))) : 'the end';
    throw new RecordFault(`Not valid JSON: expected ${expected} at byte ${at - this.start + 1}, but found ${found}`);
  }
}
