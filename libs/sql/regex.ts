import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';
import { messageOf, quote } from '../core/index.ts';
import { ExpressionError } from './errors.ts';
import { SQL_LIMITS } from './limits.ts';
import { Regex } from './matching.ts';
import { memoize } from './memoize.ts';
import { OverLimit } from './series.ts';

const TOKEN = /\\Q[\s\S]*?(?:\\E|$)|\\u[\da-fA-F]{4}|\\[pP]\{\w+\}|\\[\s\S]|\[\^?\]?|&&|[\s\S]/g;
const POSIX = /^\\([pP])\{(Lower|Upper|ASCII|Alpha|Digit|Alnum|Punct|Graph|Print|Blank|Cntrl|XDigit|Space)\}$/;
const DOT_MATCHES_ALL = /\(\?[a-z]*s[a-z]*[):]/;
const CLASSES = new Map([
  ['\\s', '[:space:]'],
  ['\\S', '[:^space:]'],
]);

/** Rewrites what Java and RE2 both accept but read differently. */
function fromJava(pattern: string): string {
  const dot = DOT_MATCHES_ALL.test(pattern) ? '.' : '[^\\n\\r\\x{85}\\x{2028}\\x{2029}]';
  let inClass = false;
  return pattern.replace(TOKEN, (token) => {
    if (inClass && (token === '&&' || token.startsWith('[')))
      throw new Error('a class inside a class is not supported');
    if (token.startsWith('[') || token === ']') inClass = token !== ']';
    if (token.length === 6 && token.startsWith('\\u')) return `\\x{${token.slice(2)}}`;
    const posix = POSIX.exec(token);
    const named = posix ? `[:${posix[1] === 'P' ? '^' : ''}${posix[2].toLowerCase()}:]` : CLASSES.get(token);
    if (named) return inClass ? named : `[${named}]`;
    return token === '.' && !inClass ? dot : token;
  });
}

/**
 * Records are untrusted, and a backtracking engine can take hours over thirty characters. RE2 takes linear time, at the
 * price of look-around and back-references. It is loaded on first use, as few pipelines need it.
 */
export const compileRegex = memoize((pattern: string): Regex => {
  if (pattern.length > SQL_LIMITS.pattern.max) throw new ExpressionError(new OverLimit(SQL_LIMITS.pattern).message);
  const engine = (createRequire(import.meta.url)('re2js') as typeof import('re2js')).RE2JS;
  let regex: RE2JS;
  try {
    regex = engine.compile(fromJava(pattern));
  } catch (error) {
    const backtracks = /\(\?<?[=!]|\(\?>|\\[1-9]|[*+?}]\+/.test(pattern);
    const reason = backtracks
      ? 'look-around, back-references and possessive forms are not supported'
      : messageOf(error);
    throw new ExpressionError(`the regular expression ${quote(pattern)} cannot be used: ${reason}`);
  }
  if (regex.programSize() > SQL_LIMITS.regexSize.max)
    throw new ExpressionError(new OverLimit(SQL_LIMITS.regexSize).message);
  return new Regex(regex);
});
