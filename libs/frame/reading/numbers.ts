import type { Conventions, DecimalMark } from '../conventions.ts';
import { parseDouble } from '../scalars.ts';
import { ambiguous, type Refusal, wrongType } from './refusal.ts';

/** Groups of three, or India's groups of two before the last three. */
const GROUPED: Record<DecimalMark, RegExp> = {
  point: /^[+-]?[1-9](?:\d{0,2}([, '’])\d{3}(?:\1\d{3})*|\d?(?:,\d\d)+,\d{3})(?:\.\d+)?$/,
  comma: /^[+-]?[1-9]\d{0,2}([. '’])\d{3}(?:\1\d{3})*(?:,\d+)?$/,
};

/** Such as $1,234.50 or 12%. A leading zero marks a code. */
const AMOUNT = /^[-+]?[$€£¥]? ?[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d*|0)(?:\.\d+)? ?[%$€£¥]?$/;

const LONGEST_NUMBER = 400;

export const isAmount = (text: string): boolean => AMOUNT.test(text);

/** `text` in JavaScript's notation, or undefined if it is not a number under this decimal mark. */
export function plainNumber(text: string, mark: DecimalMark): string | undefined {
  if (text.length > LONGEST_NUMBER) return undefined;
  // This turns no-break spaces and full-width digits into plain ones.
  let plain = text
    .replace(/[\u00a0\u202f\u2009０-９．]/g, (character) => character.normalize('NFKC'))
    .replace('−', '-');
  if (GROUPED[mark].test(plain)) plain = plain.replace(mark === 'point' ? /[, '’]/g : /[. '’]/g, '');
  if (mark === 'comma') {
    if (plain.includes('.') || /^[+-]?,|,$/.test(plain)) return undefined;
    plain = plain.replace(',', '.');
  }
  return parseDouble(plain) === undefined ? undefined : plain;
}

/** Trimmed text in JavaScript's notation. Undefined if it is a number under neither decimal mark. */
export function readNumber(text: string, { decimal, ungrouped }: Conventions): string | Refusal | undefined {
  const [point, comma] = [plainNumber(text, 'point'), plainNumber(text, 'comma')];
  if (comma === undefined || comma === point) return point;
  if (point === undefined) {
    // Reading it would hide that the same producer's 1,200 is read as over a thousand.
    return decimal === 'point'
      ? wrongType('but must be a number with a decimal point. If the records have decimal commas, set decimal to comma')
      : comma;
  }
  const hasPoint = point.includes('.');
  if (decimal === 'point' || (hasPoint && decimal === undefined)) return point;
  if (decimal === 'comma' && !(hasPoint && ungrouped)) return comma;
  return ambiguous(
    `which may be ${Number(point)} or ${Number(comma)}. Send a plain number, or set decimal to point or comma`,
  );
}
