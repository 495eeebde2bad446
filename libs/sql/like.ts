const SPECIAL = /[\\^$.*+?()[\]{}|/]/g;

/** The stretches between the `%` signs, as regular expressions of fixed length. Undefined if an escape is misplaced. */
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

/**
 * A test for a LIKE pattern. Each stretch is placed at its first match after the one before, and that choice is never
 * revisited. As one regular expression with `.*`, a pattern of n `%` signs could take the text's length to the power n.
 */
export function compileLike(pattern: string, escapeWith: string): ((text: string) => boolean) | undefined {
  const matchers = segmentsOf(pattern, escapeWith)?.map(
    (source, i, all) => new RegExp(i === all.length - 1 ? `${source}$` : source, i === 0 ? 'suy' : 'sug'),
  );
  if (!matchers) return undefined;
  return (text) => {
    let at = 0;
    for (const matcher of matchers) {
      matcher.lastIndex = at;
      if (!matcher.test(text)) return false;
      at = matcher.lastIndex;
    }
    return true;
  };
}
