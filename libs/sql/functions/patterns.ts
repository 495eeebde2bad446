import type { Matcher, RE2JS } from 're2js';
import { quote } from '../../core/index.ts';
import type { Verdicts } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import { Fault } from '../fault.ts';
import { compileLike } from '../like.ts';
import { SQL_LIMITS } from '../limits.ts';
import { memoize } from '../memoize.ts';
import { compileRegex, eachMatch } from '../regex.ts';
import { constant, mapValues, OverLimit, type Result, type Series } from '../series.ts';
import type { SqlType } from '../types.ts';
import { constantOf, define, type Functions, type SqlFunction, TOO_LONG } from './define.ts';

const likeTest = memoize((escapeWith: string) => memoize((pattern: string) => compileLike(pattern, escapeWith)));

function like(fold: (text: string) => string): SqlFunction {
  return define(2, 3, ([subject, pattern, given = constant('string', '\\')], verdicts) => {
    const escapeWith = constantOf(given, 'string', 'ESCAPE', verdicts);
    if (escapeWith?.length !== 1) throw new Fault('ESCAPE takes one character');
    const testFor = likeTest(escapeWith);
    const fixed = pattern.constant ? constantOf(pattern, 'string', 'the pattern', verdicts) : null;
    const tooLong = new OverLimit(SQL_LIMITS.pattern);
    if (fixed !== null && fixed.length > SQL_LIMITS.pattern.max) throw new Fault(tooLong.message);
    if (fixed !== null && !testFor(fixed))
      throw new Fault(`in the pattern ${quote(fixed)}, ${escapeWith} must come before %, _ or itself`);
    const texts = [subject, pattern].map((operand) => coerce(operand, 'string', verdicts));
    return mapValues('boolean', texts, verdicts, (text: string, own: string) =>
      own.length > SQL_LIMITS.pattern.max ? tooLong : testFor(fold(own))?.(fold(text)),
    );
  });
}

type Prepare = (regex: RE2JS, rest: readonly Series[], verdicts: Verdicts) => (text: string) => Result;

/** A function of a text, a regular expression and further constants. */
function withRegex(min: number, max: number, type: SqlType, prepare: Prepare): SqlFunction {
  return define(min, max, ([subject, given, ...rest], verdicts) => {
    const pattern = constantOf(given, 'string', 'a regular expression', verdicts);
    const compute = pattern === null ? () => null : prepare(compileRegex(pattern), rest, verdicts);
    return mapValues(type, [coerce(subject, 'string', verdicts)], verdicts, compute);
  });
}

const REPLACEMENT = /\\([\s\S])|\$(\d+)|\$\{(\w+)\}|([^\\$]+)|[\s\S]/g;

/** Java's replacement text: `$1` and `${name}` are groups, and a backslash escapes. */
function compileReplacement(replacement: string, regex: RE2JS): (match: Matcher) => string {
  const pieces = [...replacement.matchAll(REPLACEMENT)].flatMap(([token, escaped, digits, name, plain]) => {
    if (escaped ?? plain) return [escaped ?? plain];
    if (name && Object.hasOwn(regex.namedGroups(), name)) return [regex.namedGroups()[name]];
    // A group's number takes as many digits as name a group.
    for (let length = digits?.length ?? 0; length > 0; length--)
      if (Number(digits.slice(0, length)) <= regex.groupCount())
        return [Number(digits.slice(0, length)), digits.slice(length)];
    throw new Fault(`${quote(token)} in the replacement names no group. For the character itself, put \\\\ before it`);
  });
  return (match) => pieces.map((piece) => (typeof piece === 'number' ? (match.group(piece) ?? '') : piece)).join('');
}

const replaceAll: Prepare = (regex, [given], verdicts) => {
  const replacement = constantOf(given, 'string', 'the replacement', verdicts);
  if (replacement === null) return () => null;
  const expand = compileReplacement(replacement, regex);
  return (text) => {
    const most = Math.max(text.length, SQL_LIMITS.text.max);
    let [result, at] = ['', 0];
    const refusal = eachMatch(regex, text, (match) => {
      result += text.slice(at, match.start()) + expand(match);
      at = match.end();
      return result.length <= most;
    });
    return refusal ?? (result.length + text.length - at > most ? TOO_LONG : result + text.slice(at));
  };
};

const extract: Prepare = (regex, [given = constant('int', 1)], verdicts) => {
  const group = constantOf(given, 'int', 'the group', verdicts);
  if (group === null) return () => null;
  if (group < 0 || group > regex.groupCount())
    throw new Fault(`the regular expression has no group ${group}. Group 0 is the whole match`);
  return (text) => {
    const matcher = regex.matcher(text);
    return (matcher.find() && matcher.group(group)) || '';
  };
};

const split: Prepare = (regex, [given = constant('int', -1)], verdicts) => {
  const limit = constantOf(given, 'int', 'the limit', verdicts);
  if (limit === null) return () => null;
  return (text) => {
    if (regex.pattern() === '' && text !== '') return JSON.stringify([...text].slice(0, limit > 0 ? limit : undefined));
    const parts: string[] = [];
    let at = 0;
    const refusal = eachMatch(regex, text, (match) => {
      if (parts.length + 1 === limit) return false;
      if (match.end() > 0) parts.push(text.slice(at, match.start()));
      at = match.end();
      return true;
    });
    return refusal ?? JSON.stringify([...parts, text.slice(at)]);
  };
};

export const patterns: Functions = {
  like: like((text) => text),
  ilike: like((text) => text.toLowerCase()),
  'rlike regexp regexp_like': withRegex(2, 2, 'boolean', (regex) => (text) => regex.test(text)),
  regexp_replace: withRegex(3, 3, 'string', replaceAll),
  regexp_extract: withRegex(2, 3, 'string', extract),
  split: withRegex(2, 3, 'json', split),
};
