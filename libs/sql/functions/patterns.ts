import type { RE2JS } from 're2js';
import { quote } from '../../core/index.ts';
import type { Verdicts } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import { ExpressionError } from '../errors.ts';
import { compileLike } from '../like.ts';
import { SQL_LIMITS } from '../limits.ts';
import type { Regex } from '../matching.ts';
import { memoize } from '../memoize.ts';
import { compileRegex } from '../regex.ts';
import { constant, mapValues, OverLimit, type Series } from '../series.ts';
import { joined, mapValuesToText, type TextResult, type TextType, TOO_LONG } from '../text-results.ts';
import { constantOf, define, type Functions, type SqlFunction } from './define.ts';

const likeTest = memoize((escapeWith: string) => memoize((pattern: string) => compileLike(pattern, escapeWith)));

function like(fold: (text: string) => string): SqlFunction {
  return define(2, 3, ([subject, pattern, given = constant('string', '\\')], verdicts) => {
    const escapeWith = constantOf(given, 'string', 'ESCAPE', verdicts);
    if (escapeWith?.length !== 1) throw new ExpressionError('ESCAPE takes one character');
    const testFor = likeTest(escapeWith);
    const fixed = pattern.constant ? constantOf(pattern, 'string', 'the pattern', verdicts) : null;
    const tooLong = new OverLimit(SQL_LIMITS.pattern);
    if (fixed !== null && fixed.length > SQL_LIMITS.pattern.max) throw new ExpressionError(tooLong.message);
    if (fixed !== null && !testFor(fixed))
      throw new ExpressionError(`in the pattern ${quote(fixed)}, ${escapeWith} must come before %, _ or itself`);
    const texts = [subject, pattern].map((operand) => coerce(operand, 'string', verdicts));
    const fixedTest = fixed === null ? undefined : testFor(fold(fixed));
    if (fixedTest) return mapValues('boolean', [texts[0]], verdicts, (text: string) => fixedTest(fold(text), true));
    return mapValues('boolean', texts, verdicts, (text: string, own: string) =>
      own.length > SQL_LIMITS.pattern.max ? tooLong : testFor(fold(own))?.(fold(text), pattern.constant),
    );
  });
}

function regexOf(given: Series, verdicts: Verdicts): Regex | null {
  const pattern = constantOf(given, 'string', 'a regular expression', verdicts);
  return pattern === null ? null : compileRegex(pattern);
}

const rlike = define(2, 2, ([subject, given], verdicts) => {
  const regex = regexOf(given, verdicts);
  return mapValues('boolean', [coerce(subject, 'string', verdicts)], verdicts, (text: string) => regex?.test(text));
});

type Prepare = (regex: Regex, rest: readonly Series[], verdicts: Verdicts) => (text: string) => TextResult;

/** A function of a text, a regular expression and further constants. */
function withRegex(min: number, max: number, type: TextType, prepare: Prepare): SqlFunction {
  return define(min, max, ([subject, given, ...rest], verdicts) => {
    const regex = regexOf(given, verdicts);
    const compute = regex ? prepare(regex, rest, verdicts) : () => null;
    return mapValuesToText(type, [coerce(subject, 'string', verdicts)], verdicts, compute);
  });
}

const REPLACEMENT = /\\([\s\S])|\$(\d+)|\$\{(\w+)\}|([^\\$]+)|[\s\S]/g;

/** Java's replacement text: `$1` and `${name}` are groups, and a backslash escapes. */
function compileReplacement(replacement: string, regex: RE2JS): (string | number)[] {
  return [...replacement.matchAll(REPLACEMENT)].flatMap(
    ([token, escaped, digits, name, plain]): (string | number)[] => {
      if (escaped ?? plain) return [escaped ?? plain];
      if (name && Object.hasOwn(regex.namedGroups(), name)) return [regex.namedGroups()[name]];
      // A group's number takes as many digits as name a group.
      for (let length = digits?.length ?? 0; length > 0; length--)
        if (Number(digits.slice(0, length)) <= regex.groupCount())
          return [Number(digits.slice(0, length)), digits.slice(length)];
      throw new ExpressionError(
        `${quote(token)} in the replacement names no group. For the character itself, put \\\\ before it`,
      );
    },
  );
}

const replaceAll: Prepare = (regex, [given], verdicts) => {
  const replacement = constantOf(given, 'string', 'the replacement', verdicts);
  if (replacement === null) return () => null;
  const pieces = compileReplacement(replacement, regex.compiled);
  return (text) => {
    const most = Math.max(text.length, SQL_LIMITS.text.max);
    const parts: string[] = [];
    let [length, at] = [0, 0];
    const add = (part: string | null): void => {
      if (!part) return;
      parts.push(part);
      length += part.length;
    };
    const refusal = regex.eachMatch(text, (match) => {
      add(text.slice(at, match.start()));
      for (const piece of pieces) add(typeof piece === 'number' ? match.group(piece) : piece);
      at = match.end();
      return length <= most;
    });
    add(text.slice(at));
    return refusal ?? (length > most ? TOO_LONG : { length, make: () => parts.join('') });
  };
};

function groupOf(regex: Regex, [given = constant('int', 1)]: readonly Series[], verdicts: Verdicts): number | null {
  const group = constantOf(given, 'int', 'the group', verdicts);
  if (group !== null && (group < 0 || group > regex.compiled.groupCount()))
    throw new ExpressionError(`the regular expression has no group ${group}. Group 0 is the whole match`);
  return group;
}

const extract: Prepare = (regex, rest, verdicts) => {
  const group = groupOf(regex, rest, verdicts);
  if (group === null) return () => null;
  return (text) => {
    let found = '';
    const refusal = regex.eachMatch(text, (match) => {
      found = match.group(group) ?? '';
      return false;
    });
    return refusal ?? found;
  };
};

const extractAll: Prepare = (regex, rest, verdicts) => {
  const group = groupOf(regex, rest, verdicts);
  if (group === null) return () => null;
  return (text) => {
    const found: string[] = [];
    const refusal = regex.eachMatch(text, (match) => found.push(JSON.stringify(match.group(group) ?? '')) > 0);
    return refusal ?? joined(found, ',', '[', ']');
  };
};

const countMatches = define(2, 2, ([subject, given], verdicts) => {
  const regex = regexOf(given, verdicts);
  return mapValues('int', [coerce(subject, 'string', verdicts)], verdicts, (text: string) => {
    let count = 0;
    return regex && (regex.eachMatch(text, () => ++count > 0) ?? count);
  });
});

const split: Prepare = (regex, [given = constant('int', -1)], verdicts) => {
  const limit = constantOf(given, 'int', 'the limit', verdicts);
  if (limit === null) return () => null;
  return (text) => {
    if (regex.compiled.pattern() === '' && text !== '')
      return JSON.stringify([...text].slice(0, limit > 0 ? limit : undefined));
    const parts: string[] = [];
    let at = 0;
    const refusal = regex.eachMatch(text, (match) => {
      if (parts.length + 1 === limit) return false;
      if (match.end() > 0) parts.push(text.slice(at, match.start()));
      at = match.end();
      return true;
    });
    return refusal ?? JSON.stringify([...parts, text.slice(at)]);
  };
};

const splitting = withRegex(2, 3, { element: 'string' }, split);

export const patterns: Functions = {
  like: like((text) => text),
  ilike: like((text) => text.toLowerCase()),
  'rlike regexp regexp_like': rlike,
  regexp_replace: withRegex(3, 3, 'string', replaceAll),
  regexp_extract: withRegex(2, 3, 'string', extract),
  regexp_extract_all: withRegex(2, 3, { element: 'string' }, extractAll),
  regexp_count: countMatches,
  // Stored models compare its parts with numbers as they do a record's text.
  split: define(2, 3, (operands, verdicts) => ({ ...splitting.apply(operands, verdicts), guessed: true })),
};
