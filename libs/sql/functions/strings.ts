import { createHash } from 'node:crypto';
import { coerce } from '../cast.ts';
import { memoize } from '../memoize.ts';
import { indexOf, nthIndexOf, splitAt } from '../search.ts';
import { mapNullable } from '../series.ts';
import { bounded, joined, mapToText, mapValuesToText, type TextResult } from '../text-results.ts';
import { define, type Functions, type SqlFunction, scalar } from './define.ts';
import { concatArrays, orOnArrays, reverseArray, textsIn } from './text-or-array.ts';

const SURROGATE = /[\ud800-\udfff]/;

/** Spark counts code points. Most text has none beyond 16 bits, and can be indexed as it is. */
function pointsOf(text: string): string | string[] {
  return SURROGATE.test(text) ? [...text] : text;
}

function slice(points: string | string[], start: number, end?: number): string {
  const part = points.slice(start, end);
  return typeof part === 'string' ? part : part.join('');
}

/** Positions count from 1, or back from the end. */
function substring(text: string, position: number, length = Number.POSITIVE_INFINITY): string {
  const points = pointsOf(text);
  const start = position < 0 ? points.length + position : Math.max(0, position - 1);
  return slice(points, Math.max(0, start), Math.max(0, start + length));
}

function trim(text: string, characters: string, left: boolean, right: boolean): string {
  const points = pointsOf(text);
  const unwanted = new Set(characters);
  let [start, end] = [0, points.length];
  while (left && start < end && unwanted.has(points[start])) start++;
  while (right && end > start && unwanted.has(points[end - 1])) end--;
  return slice(points, start, end);
}

/** With two operands, Spark's trim, ltrim and rtrim take the characters first. */
function trimming(left: boolean, right: boolean): SqlFunction {
  const compute = (first: string, second?: string): string =>
    second === undefined ? trim(first, ' ', left, right) : trim(second, first, left, right);
  return scalar(['string', 'string'], 'string', compute, 1);
}

function padding(left: boolean): SqlFunction {
  const compute = (text: string, length: number, filler = ' '): TextResult => {
    const [points, fill] = [pointsOf(text), pointsOf(filler)];
    const missing = length - points.length;
    if (missing <= 0 || fill.length === 0) return slice(points, 0, Math.max(0, length));
    const [whole, rest] = [Math.floor(missing / fill.length), slice(fill, 0, missing % fill.length)];
    return bounded(text.length + whole * filler.length + rest.length, () => {
      const added = filler.repeat(whole) + rest;
      return left ? added + text : text + added;
    });
  };
  return scalar(['string', 'int', 'string'], 'string', compute, 1);
}

const translation = memoize((from: string) =>
  memoize((to: string) => {
    const targets = [...to];
    // Reversed, so that the first mention of a character is the one that stays.
    return new Map([...from].map((character, i) => [character, targets[i] ?? ''] as const).reverse());
  }, 16),
);

function translate(text: string, from: string, to: string): string {
  const table = translation(from)(to);
  let result = '';
  for (const character of text) result += table.get(character) ?? character;
  return result;
}

function locate(part: string, text: string, start = 1): number {
  if (start < 1) return 0;
  if (part === '') return 1;
  const index = indexOf(text, part, slice(pointsOf(text), 0, start - 1).length);
  return index < 0 ? 0 : pointsOf(text.slice(0, index)).length + 1;
}

function replace(text: string, search: string, replacement = ''): TextResult {
  if (search === '') return text;
  const parts = splitAt(text, search);
  return replacement.length <= search.length ? parts.join(replacement) : joined(parts, replacement);
}

function substringIndex(text: string, delimiter: string, count: number): string {
  if (delimiter === '' || count === 0) return '';
  const index = nthIndexOf(text, delimiter, count);
  if (index < 0) return text;
  return count > 0 ? text.slice(0, index) : text.slice(index + delimiter.length);
}

function splitPart(text: string, delimiter: string, part: number): string | null {
  if (part === 0) return null;
  return (delimiter === '' ? [text] : splitAt(text, delimiter)).at(part > 0 ? part - 1 : part) ?? '';
}

function initcap(text: string): string {
  return text.toLowerCase().replace(/(?<=^| )[^ ]/gu, (first) => {
    const upper = first.toUpperCase();
    return upper.length === first.length ? upper : first;
  });
}

function digest(algorithm: string, text: string): string {
  return createHash(algorithm).update(text).digest('hex');
}

const concat = define(1, Number.POSITIVE_INFINITY, (operands, verdicts) => {
  const texts = operands.map((operand) => coerce(operand, 'string', verdicts));
  return mapValuesToText('string', texts, verdicts, (...values: string[]) => joined(values, ''));
});

const concatWith = define(1, Number.POSITIVE_INFINITY, ([given, ...operands], verdicts) => {
  const parts = operands.map((operand) => textsIn(operand, verdicts));
  const all = [coerce(given, 'string', verdicts), ...parts.map(({ series }) => series)];
  return mapToText('string', all, verdicts, ([separator, ...values]) => {
    if (separator === null) return null;
    const texts = values.flatMap((value, at) => (value === null ? [] : parts[at].read(String(value))));
    return joined(texts, String(separator));
  });
});

export const strings: Functions = {
  'length len char_length character_length': scalar(['string'], 'int', (text) => pointsOf(text).length),
  'lower lcase': scalar(['string'], 'string', (text) => text.toLowerCase()),
  'upper ucase': scalar(['string'], 'string', (text) => text.toUpperCase()),
  initcap: scalar(['string'], 'string', initcap),
  trim: trimming(true, true),
  ltrim: trimming(true, false),
  rtrim: trimming(false, true),
  btrim: scalar(['string', 'string'], 'string', (text, characters = ' ') => trim(text, characters, true, true), 1),
  'substring substr': scalar(['string', 'int', 'int'], 'string', substring, 1),
  left: scalar(['string', 'int'], 'string', (text, length) => substring(text, 1, length)),
  right: scalar(['string', 'int'], 'string', (text, length) => (length <= 0 ? '' : substring(text, -length))),
  substring_index: scalar(['string', 'string', 'int'], 'string', substringIndex),
  split_part: scalar(['string', 'string', 'int'], 'string', splitPart),
  'concat ||': orOnArrays(concat, concatArrays),
  concat_ws: concatWith,
  replace: scalar(['string', 'string', 'string'], 'string', replace, 1),
  translate: scalar(['string', 'string', 'string'], 'string', translate),
  lpad: padding(true),
  rpad: padding(false),
  repeat: scalar(['string', 'int'], 'string', (text, count) =>
    count <= 0 ? '' : bounded(text.length * count, () => text.repeat(count)),
  ),
  reverse: orOnArrays(
    scalar(['string'], 'string', (text) => [...text].reverse().join('')),
    reverseArray,
  ),
  instr: scalar(['string', 'string'], 'int', (text, part) => locate(part, text)),
  'locate position': define(2, 3, (operands, verdicts) => {
    const typed = operands.map((operand, at) => coerce(operand, at < 2 ? 'string' : 'int', verdicts));
    return mapNullable('int', typed, verdicts, ([part, text, start = 1]) => {
      if (start === null) return 0;
      return part === null || text === null ? null : locate(String(part), String(text), Number(start));
    });
  }),
  contains: scalar(['string', 'string'], 'boolean', (text, part) => indexOf(text, part) >= 0),
  startswith: scalar(['string', 'string'], 'boolean', (text, part) => text.startsWith(part)),
  endswith: scalar(['string', 'string'], 'boolean', (text, part) => text.endsWith(part)),
  ascii: scalar(['string'], 'int', (text) => text.codePointAt(0) ?? 0),
  'chr char': scalar(['double'], 'string', (code) => (code < 0 ? '' : String.fromCharCode(code % 256))),
  md5: scalar(['string'], 'string', (text) => digest('md5', text)),
  'sha1 sha': scalar(['string'], 'string', (text) => digest('sha1', text)),
  sha2: scalar(['string', 'int'], 'string', (text, bits) =>
    [0, 224, 256, 384, 512].includes(bits) ? digest(`sha${bits || 256}`, text) : null,
  ),
};
