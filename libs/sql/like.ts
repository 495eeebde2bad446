import { checkSteps } from './matching.ts';
import type { OverLimit } from './series.ts';

/** The steps that a pattern from a record may take for each character of the text. */
const ORDINARY_STEPS = 8;
const SPECIAL = /[\\^$.*+?()[\]{}|/]/g;

/** The segments between the `%` signs, as regular expressions of fixed length. Undefined if an escape is misplaced. */
function segmentsOf(pattern: string, escapeWith: string): string[] | undefined {
  const segments = [''];
  let escaped = false;
  for (const character of pattern) {
    if (escaped && character !== '%' && character !== '_' && character !== escapeWith) return undefined;
    const literal: boolean = escaped;
    escaped = !literal && character === escapeWith;
    if (escaped) continue;
    if (!literal && character === '%') segments.push('');
    else segments[segments.length - 1] += !literal && character === '_' ? '.' : character.replace(SPECIAL, '\\$&');
  }
  return escaped ? undefined : segments;
}

/** `trusted` is whether the pattern is a constant, and not a record's. */
type LikeTest = (text: string, trusted: boolean) => boolean | OverLimit;

/**
 * A test for a LIKE pattern. Each segment is placed at its first match after the one before, and that choice is never
 * revisited. As one regular expression with `.*`, a pattern of n `%` signs could take the text's length to the power n.
 */
export function compileLike(pattern: string, escapeWith: string): LikeTest | undefined {
  const segments = segmentsOf(pattern, escapeWith);
  if (!segments) return undefined;
  const matchers = segments.map(
    (source, i) => new RegExp(i === segments.length - 1 ? `${source}$` : source, i === 0 ? 'suy' : 'sug'),
  );
  // The first segment is tried at one place, and each of the others perhaps at every place.
  const longest = Math.max(0, ...segments.slice(1).map(({ length }) => length));
  return (text, trusted) => {
    const refusal = checkSteps(text.length * longest, text.length * (trusted ? longest : ORDINARY_STEPS));
    if (refusal) return refusal;
    let at = 0;
    for (const matcher of matchers) {
      matcher.lastIndex = at;
      if (!matcher.test(text)) return false;
      at = matcher.lastIndex;
    }
    return true;
  };
}
