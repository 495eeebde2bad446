import { whole } from './arrays.ts';
import { damaged } from './cursor.ts';

/** Python's own limit on the digits of a number that it parses. */
const MOST_DIGITS = 4300;

/** Two's complement, little-endian. */
export function integerOfBytes(bytes: Buffer): number | bigint {
  if (bytes.length > MOST_DIGITS) throw damaged('a number has thousands of digits');
  if (bytes.length === 0) return 0;
  return whole(BigInt.asIntN(bytes.length * 8, BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`)));
}

export function integerOfText(text: string): number | bigint {
  if (text.length > MOST_DIGITS || !/^-?\d+L?$/.test(text)) throw damaged('a whole number cannot be read');
  return whole(BigInt(text.replace('L', '')));
}

export function floatOfText(text: string): number {
  const value = Number(text.replace('inf', 'Infinity'));
  if (text === '' || (Number.isNaN(value) && text !== 'nan')) throw damaged('a number cannot be read');
  return value;
}

/** Python's `raw-unicode-escape`. */
export function textOfEscapes(text: string): string {
  return text.replace(/\\u[\da-fA-F]{4}|\\U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}/g, (code) =>
    String.fromCodePoint(Number.parseInt(code.slice(2), 16)),
  );
}

const ESCAPES: Readonly<Record<string, string | undefined>> = { n: '\n', r: '\r', t: '\t' };

/** Python 2's `repr` of a string. */
export function textOfRepr(text: string): string {
  return text
    .slice(1, -1)
    .replace(/\\(?:x([\da-f]{2})|(.))/g, (_, hex: string | undefined, character: string) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[character] ?? character),
    );
}
