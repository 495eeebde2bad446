/* A way of writing numbers in text, as patterns and the SQL that reads what they match. */
import type { DecimalMark } from '../../../frame/index.ts';

export interface Form {
  /** It means the same to JavaScript, which sorts the training data by it, and to SQL. */
  readonly pattern: string;
  /** The SQL of the number, given the SQL of the text. */
  value(text: string): string;
}

export interface Style {
  /** One for each unit that cannot be converted to another, and so needs a column of its own. */
  readonly scales: readonly { readonly unit: string; readonly forms: readonly Form[] }[];
  readonly kind: 'plain' | 'unit';
  /** For times of day: the length of a day, in minutes or seconds as they are. */
  readonly day?: number;
}

/** Each distinct text that has a digit, with its number of rows. */
export type Texts = ReadonlyMap<string, number>;

export const sqlText = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

export const longestFirst = (texts: Iterable<string>): string[] =>
  [...new Set(texts)].sort((a, b) => b.length - a.length || (a < b ? -1 : 1));

/** A pattern for any of these texts, which have no backslash, bracket or caret. */
export function oneOf(texts: Iterable<string>): string {
  const patterns = longestFirst(texts).map((text) => text.replace(/[$.()*+?|{}]/g, '[$&]'));
  return patterns.length === 1 ? patterns[0] : `(?:${patterns.join('|')})`;
}

export const times = (factor: number, value: string): string =>
  factor === 1 ? value : `${Number(factor.toPrecision(12))} * ${value}`;

export interface Notation {
  readonly mark: DecimalMark;
  /** Of a number with no sign. */
  readonly pattern: string;
  /** The SQL that reads text which holds only such a number. */
  read(text: string): string;
}

/** `separators` are those that may group thousands. */
function notation(mark: DecimalMark, separators: string, exponents = false): Notation {
  const [point, group] = [mark === 'point' ? '[.]' : ',', `[${separators}]`];
  // India groups by two before the last three.
  const whole = separators ? `(?:[1-9][0-9]{0,2}(?:${group}[0-9]{2,3})*${group}[0-9]{3}|[0-9]+)` : '[0-9]+';
  const plain = `${whole}(?:${point}[0-9]+)?`;
  return {
    mark,
    pattern: exponents ? `(?:${plain}|[.][0-9]+)(?:[eE][-+]?[0-9]+)?` : plain,
    read: (text) => `double(translate(${text}, ${mark === 'point' ? "', ', ''" : "',. ', '.'"}))`,
  };
}

const EITHER_MARK = (['point', 'comma'] as const).map(
  (mark) => new RegExp(`^${notation(mark, mark === 'point' ? ', ' : '. ').pattern}$`),
);

/**
 * The notation of these numbers. `usual` is the decimal mark where they show none. A separator of thousands is taken only
 * if the mark is known, since `1,200` has two meanings otherwise.
 */
export function notationOf(numbers: readonly string[], usual: DecimalMark | undefined): Notation {
  const [points, commas] = EITHER_MARK.map((pattern) => numbers.filter((number) => pattern.test(number)).length);
  const has = (pattern: RegExp): boolean => numbers.some((number) => pattern.test(number));
  const space = has(/ /) ? ' ' : '';
  if (commas > points || (commas === points && usual === 'comma'))
    return notation('comma', `${has(/\./) ? '.' : ''}${space}`);
  return notation('point', `${usual === 'point' || has(/[.,]/) ? ',' : ''}${space}`, has(/^\.|e/i));
}
