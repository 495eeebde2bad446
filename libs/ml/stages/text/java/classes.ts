/* The named classes of characters in Java's regular expressions. */

export type Holds = (point: number) => boolean;

/** `members` is the inside of a JavaScript class, and never a user's text. */
function classOf(members: string): Holds {
  const pattern = new RegExp(`[${members}]`, 'u');
  return (point) => pattern.test(String.fromCodePoint(point));
}

export const not =
  (holds: Holds): Holds =>
  (point) =>
    !holds(point);

export const anyOf =
  (all: readonly Holds[]): Holds =>
  (point) =>
    all.some((holds) => holds(point));

const UNICODE_WORD = '\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}';

/** By escape or POSIX name: the members, and then those under the flag `(?U)`, where that is supported. */
const NAMED = new Map<string, readonly [plain: string, unicode?: string]>([
  ['d', ['0-9', '\\p{Nd}']],
  ['s', ['\\t-\\r ', '\\p{White_Space}']],
  ['w', ['\\w', UNICODE_WORD]],
  ['h', ['\\t\\u180e\\p{Zs}', '\\t\\u180e\\p{Zs}']],
  ['v', ['\\n-\\r\\x85\\u2028\\u2029', '\\n-\\r\\x85\\u2028\\u2029']],
  ['{Lower}', ['a-z', '\\p{Lowercase}']],
  ['{Upper}', ['A-Z', '\\p{Uppercase}']],
  ['{ASCII}', ['\\0-\\x7f', '\\0-\\x7f']],
  ['{Alpha}', ['a-zA-Z', '\\p{Alphabetic}']],
  ['{Digit}', ['0-9', '\\p{Nd}']],
  ['{Alnum}', ['a-zA-Z0-9', '\\p{Alphabetic}\\p{Nd}']],
  ['{Punct}', ['!-/:-@\\[-`{-~', '\\p{P}']],
  ['{Graph}', ['!-~']],
  ['{Print}', [' -~']],
  ['{Blank}', ['\\t ', '\\t\\p{Zs}']],
  ['{Cntrl}', ['\\0-\\x1f\\x7f', '\\p{Cc}']],
  ['{XDigit}', ['0-9a-fA-F']],
  ['{Space}', ['\\t-\\r ', '\\p{White_Space}']],
]);

const PROPERTIES = new Map([
  ['IsAlphabetic', 'Alphabetic'],
  ['IsDigit', 'Nd'],
  ['IsIdeographic', 'Ideographic'],
  ['IsLetter', 'L'],
  ['IsLowercase', 'Lowercase'],
  ['IsPunctuation', 'P'],
  ['IsUppercase', 'Uppercase'],
  ['IsWhite_Space', 'White_Space'],
  ['IsWhiteSpace', 'White_Space'],
]);
const CATEGORY = /^(?:Is)?(L[ultmo]?|M[nce]?|N[dlo]?|P[cdseifo]?|S[mcko]?|Z[slp]?|C[cfo]?)$/;
const SCRIPT =
  /^(?:Is|script=|sc=)(Arabic|Armenian|Bengali|Cyrillic|Devanagari|Georgian|Greek|Han|Hangul|Hebrew|Hiragana|Katakana|Latin|Tamil|Thai)$/;

/** The class of `\w` or of `\p{Alpha}`, named `w` or `{Alpha}`. Undefined if it is not one that is supported. */
export function namedClass(name: string, unicode: boolean): Holds | undefined {
  const named = NAMED.get(name)?.[Number(unicode)];
  if (named) return classOf(named);
  const inner = name.slice(1, -1);
  const script = SCRIPT.exec(inner)?.[1];
  const property = script ? `Script=${script}` : (PROPERTIES.get(inner) ?? CATEGORY.exec(inner)?.[1]);
  return property === undefined ? undefined : classOf(`\\p{${property}}`);
}

/** Whether ignoring case changes a class, which it does in different ways in different releases of Java. */
export const dependsOnCase = (name: string): boolean => /Lower|Upper|L[ult]\}/.test(name);

export const isLineEnd = classOf('\\n\\r\\x85\\u2028\\u2029');
export const isLetterOrDigit = classOf('\\p{L}\\p{Nd}');
export const isNonSpacingMark = classOf('\\p{Mn}');

const ASCII_END = 0x80;
const [UNKNOWN, OUT, IN] = [0, 1, 2];

/** A class that remembers its answers, for the characters of one UTF-16 unit. */
export class CharacterClass {
  readonly #holds: Holds;
  #known = new Uint8Array(ASCII_END);

  constructor(holds: Holds) {
    this.#holds = holds;
  }

  has(point: number): boolean {
    const known = point < this.#known.length ? this.#known[point] : UNKNOWN;
    return known === UNKNOWN ? this.#learn(point) : known === IN;
  }

  #learn(point: number): boolean {
    const holds = this.#holds(point);
    if (point > 0xffff) return holds;
    if (point >= this.#known.length) this.#known = new Uint8Array(0x10000);
    this.#known[point] = holds ? IN : OUT;
    return holds;
  }
}
