import { isCode, isMissingValue, parseDate, parseLong, plainNumber } from '../../../frame/index.ts';
import type { PlainNumbers } from './numbers.ts';

/** The ways in which a cell can be written. A column's type and conventions follow from the shapes that it holds. */
export const Shape = {
  missing: 0,
  /** 12, and 1 234. */
  whole: 1,
  /** 007: a code, whose zeros a number would lose. */
  padded: 2,
  /** 1e-5, and inf. */
  exponent: 3,
  /** 3.14 and 1,234.5. */
  pointFraction: 4,
  /** 1,234,567. */
  pointWhole: 5,
  /** 3,14 and 1.234,5. */
  commaFraction: 6,
  /** 1.234.567. */
  commaWhole: 7,
  /** 1.234 and 1,234 are each a fraction under one decimal mark, and a thousand under the other. */
  pointEither: 8,
  commaEither: 9,
  boolean: 10,
  /** A date that does not depend on the order of day and month, such as 2024-01-31. */
  date: 11,
  /** 31/01/2024. */
  dayFirst: 12,
  /** 01/31/2024. */
  monthFirst: 13,
  /** 01/02/2024. */
  dateEither: 14,
  /** Two capitals, as in a country's code. */
  code: 15,
  text: 16,
} as const;

export type Shape = (typeof Shape)[keyof typeof Shape];

export const isNumber = (shape: Shape): boolean => shape >= Shape.whole && shape <= Shape.commaEither;
export const isDate = (shape: Shape): boolean => shape >= Shape.date && shape <= Shape.dateEither;
export const isWords = (shape: Shape): boolean => shape >= Shape.code;

/** The shape of the number that `numbers` has just scanned. */
export function shapeOfPlain({ digits, decimals, leadingZero }: PlainNumbers): Shape {
  // 01 to 09 are months, days and hours far more often than they are codes, and 000 is a bearing.
  if (decimals < 0) return leadingZero && digits > 3 ? Shape.padded : Shape.whole;
  return decimals === 3 && digits > 3 && digits <= 6 && !leadingZero ? Shape.pointEither : Shape.pointFraction;
}

function shapeOfNumber(text: string): Shape | undefined {
  const [point, comma] = [plainNumber(text, 'point'), plainNumber(text, 'comma')];
  const plain = point ?? comma;
  if (plain === undefined) return undefined;
  const whole = /^[+-]?\d+$/.test(plain);
  if (whole && parseLong(plain) === undefined) return Shape.text;
  if (point === undefined) return whole ? Shape.commaWhole : Shape.commaFraction;
  if (comma === undefined) return whole ? Shape.pointWhole : Shape.pointFraction;
  if (point !== comma) return whole ? Shape.commaEither : Shape.pointEither;
  if (!whole) return Shape.exponent;
  return /^[+-]?0\d{3}/.test(plain) ? Shape.padded : Shape.whole;
}

function shapeOfDate(text: string): Shape | undefined {
  const dayFirst = parseDate(text, 'dmy');
  const monthFirst = /^\d\d?[/-]\d/.test(text) ? parseDate(text, 'mdy') : dayFirst;
  if (dayFirst === undefined) return monthFirst === undefined ? undefined : Shape.monthFirst;
  if (monthFirst === undefined) return Shape.dayFirst;
  return dayFirst === monthFirst ? Shape.date : Shape.dateEither;
}

/** The shape of a trimmed cell. */
export function shapeOf(text: string): Shape {
  if (isMissingValue(text)) return Shape.missing;
  if (/^(?:true|false)$/i.test(text)) return Shape.boolean;
  if (!/[\d０-９]|^[+-]?inf/i.test(text)) return isCode(text) ? Shape.code : Shape.text;
  return shapeOfDate(text) ?? shapeOfNumber(text) ?? Shape.text;
}
