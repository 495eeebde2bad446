/* The formats of java.util.Formatter, in the US locale. */
import { quote } from '../core/index.ts';
import { ExpressionError } from './errors.ts';
import { SQL_LIMITS } from './limits.ts';
import { dropDigits } from './numbers.ts';
import { OverLimit } from './series.ts';

/** One `%…` of a format. */
export interface Specifier {
  readonly text: string;
  /** The argument that it writes, from 0. */
  readonly index: number;
  readonly flags: string;
  readonly width: number;
  readonly precision?: number;
  /** In lower case. */
  readonly conversion: string;
  readonly upper: boolean;
}

export const writesWhole = ({ conversion }: Specifier): boolean => 'dxoc'.includes(conversion);

const PIECE = /%(?:(\d+)\$)?([-#+ 0,(<]*)([1-9]\d*)?(?:\.(\d+))?([a-zA-Z%])?|[^%]+/g;

/** The flags that each conversion takes. A `.` stands for a precision. */
const ALLOWED = new Map(
  Object.entries({
    s: '-.',
    b: '-.',
    c: '-',
    d: '-+ 0,(',
    x: '-#0',
    o: '-#0',
    f: '-#+ 0,(.',
    e: '-#+ 0(.',
    g: '-+ 0,(.',
  }),
);

function requireValid({ text, flags, width, precision, conversion, upper }: Specifier): void {
  const allowed = upper && 'dof'.includes(conversion) ? undefined : ALLOWED.get(conversion);
  if (allowed === undefined)
    throw new ExpressionError(
      `${quote(text)} is not supported in a format. Use %s, %d, %f, %e, %g, %x, %o, %b, %c, %n or %%`,
    );
  const given = [...flags, ...(precision === undefined ? '' : '.')];
  const has = (...all: string[]): boolean => all.every((flag) => flags.includes(flag));
  const clashes = has('-', '0') || has('+', ' ') || (width === 0 && (has('-') || has('0')));
  if (clashes || new Set(given).size < given.length || given.some((flag) => !allowed.includes(flag)))
    throw new ExpressionError(`the flags, width and precision of ${quote(text)} do not go together`);
  if (Math.max(width, precision ?? 0) > SQL_LIMITS.pattern.max)
    throw new ExpressionError(new OverLimit(SQL_LIMITS.pattern).message);
}

/** The plain texts and the specifiers of a format, in order. */
export function parseFormat(format: string): (string | Specifier)[] {
  if (format.length > SQL_LIMITS.pattern.max) throw new ExpressionError(new OverLimit(SQL_LIMITS.pattern).message);
  let [next, index] = [0, -1];
  return [...format.matchAll(PIECE)].map(([text, place, flags, width = '0', precision, letter = '']) => {
    if (text === '%%' || text === '%n') return text === '%%' ? '%' : '\n';
    if (!text.startsWith('%')) return text;
    if (!flags.includes('<')) index = place === undefined ? next++ : Number(place) - 1;
    const conversion = letter.toLowerCase();
    const specifier = {
      ...{ text, index, conversion, flags: flags.replace('<', ''), width: Number(width), upper: letter !== conversion },
      precision: precision === undefined ? undefined : Number(precision),
    };
    requireValid(specifier);
    return specifier;
  });
}

function justified(text: string, { flags, width, upper }: Specifier): string {
  const cased = upper ? text.toUpperCase() : text;
  return flags.includes('-') ? cased.padEnd(width) : cased.padStart(width);
}

export function formatText(text: string, specifier: Specifier): string {
  return justified(text.slice(0, specifier.precision), specifier);
}

function grouped(digits: string): string {
  return digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(?:\d{3})+$)/g, ','));
}

function signed(size: string, negative: boolean, specifier: Specifier, padsWithZeros = true): string {
  const { flags, width } = specifier;
  const positive = flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
  const [before, after] = !negative ? [positive, ''] : flags.includes('(') ? ['(', ')'] : ['-', ''];
  const digits = flags.includes(',') ? grouped(size) : size;
  const room = flags.includes('0') && padsWithZeros ? width - before.length - after.length : 0;
  return justified(before + digits.padStart(room, '0') + after, specifier);
}

/** `%d`, `%x` and `%o`. The last two write a negative number as its `bits` of two's complement. */
export function formatWhole(value: bigint, bits: number, specifier: Specifier): string {
  const { conversion, flags, width } = specifier;
  if (conversion === 'd') return signed(String(value < 0n ? -value : value), value < 0n, specifier);
  const prefix = !flags.includes('#') ? '' : conversion === 'x' ? '0x' : '0';
  const digits = BigInt.asUintN(bits, value).toString(conversion === 'x' ? 16 : 8);
  return justified(prefix + digits.padStart(flags.includes('0') ? width - prefix.length : 0, '0'), specifier);
}

/** The size in units of 10^-scale. Java rounds the shortest spelling half up, so 1.005 is 1.01, where C gives 1.00. */
function unitsOf(size: number, scale: number): string {
  const [mantissa, exponent] = size.toExponential().split('e');
  const digits = mantissa.replace('.', '');
  const excess = digits.length - 1 - Number(exponent) - scale;
  return excess > 0 || size === 0
    ? String(dropDigits(BigInt(digits), Math.max(0, excess), false))
    : digits + '0'.repeat(-excess);
}

function withPoint(units: string, scale: number, alwaysPoint: boolean): string {
  const digits = units.padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${digits.slice(0, point)}${scale > 0 || alwaysPoint ? '.' : ''}${digits.slice(point)}`;
}

/** `%f`, `%e` and `%g`. */
export function formatReal(value: number, specifier: Specifier): string {
  const { conversion, flags, precision = 6 } = specifier;
  if (Number.isNaN(value)) return justified('NaN', specifier);
  const [size, negative] = [Math.abs(value), value < 0 || Object.is(value, -0)];
  if (!Number.isFinite(size)) return signed('Infinity', negative, specifier, false);
  const fixed = (scale: number): string => withPoint(unitsOf(size, scale), scale, flags.includes('#'));
  if (conversion === 'f') return signed(fixed(precision), negative, specifier);

  const scale = conversion === 'e' ? precision : Math.max(1, precision) - 1;
  const unrounded = Number(size.toExponential().split('e')[1]);
  const units = unitsOf(size, scale - unrounded);
  const exponent = unrounded + Number(units.length > scale + 1);
  if (conversion === 'g' && exponent >= -4 && exponent <= scale)
    return signed(fixed(scale - exponent), negative, specifier);
  const power = `e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
  return signed(withPoint(units.slice(0, scale + 1), scale, flags.includes('#')) + power, negative, specifier);
}
