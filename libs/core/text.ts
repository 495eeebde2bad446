import { distance } from 'fastest-levenshtein';

const QUOTED_LENGTH = 80;

/** Users' text as it appears in a message: quoted, escaped and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text);
}

/** The candidate that `word` is most likely a misspelling of. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = word.slice(0, QUOTED_LENGTH).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, typed.length / 2) + 0.5;
  for (const candidate of candidates) {
    const edits = distance(typed, candidate.toLowerCase());
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best;
}

/** A sentence that points to the nearest candidate, or else lists the first few. */
export function suggest(word: string, candidates: readonly string[]): string {
  const best = nearest(word, candidates);
  if (best !== undefined) return `Did you mean ${quote(best)}?`;
  if (candidates.length === 0) return 'There are none.';
  const shown = candidates.slice(0, 12).map(quote).join(', ');
  return `Choose from ${shown}${candidates.length > 12 ? `, and ${candidates.length - 12} more` : ''}.`;
}

/** "1 row", "1,200 rows". */
export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? singular : plural}`;
}
