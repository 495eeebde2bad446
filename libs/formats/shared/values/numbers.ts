const [PLUS, MINUS, DOT, ZERO] = Buffer.from('+-.0');

/** A double holds this many digits exactly, so that dividing by a power of ten rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** Reads the usual numbers, such as -12 and 3.14, straight from bytes. */
export class PlainNumbers {
  /** About the last number scanned: its digits in all, those after the point (or -1), and whether the first is 0. */
  digits = 0;
  decimals = -1;
  leadingZero = false;

  /** Stores the number at `values[row]`, unless `values` is absent. Returns false if the text is not a plain number. */
  scan(bytes: Buffer, start: number, end: number, values: Float64Array | undefined, row: number): boolean {
    const negative = bytes[start] === MINUS;
    const first = negative || bytes[start] === PLUS ? start + 1 : start;
    let mantissa = 0;
    let point = -1;
    for (let at = first; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) mantissa = mantissa * 10 + digit;
      else if (bytes[at] === DOT && point < 0) point = at;
      else return false;
    }
    const digits = end - first - (point < 0 ? 0 : 1);
    if (digits <= 0 || (point < 0 && digits > EXACT_DIGITS)) return false;
    this.digits = digits;
    this.decimals = point < 0 ? -1 : end - point - 1;
    this.leadingZero = bytes[first] === ZERO;
    if (values === undefined) return true;
    if (digits > EXACT_DIGITS) values[row] = Number(bytes.toString('latin1', start, end));
    else values[row] = (negative ? -mantissa : mantissa) / POWERS_OF_TEN[point < 0 ? 0 : end - point - 1];
    return true;
  }
}
