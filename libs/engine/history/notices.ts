import type { KeptHistory } from './kept-history.ts';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

/** In the largest unit that it has two of, or a whole number of: `90m`, `1h`, `2.5d`. */
function durationText(milliseconds: number): string {
  const fits = (size: number): boolean => milliseconds >= 2 * size || milliseconds === size;
  const [unit, size] = UNITS.find(([, own]) => fits(own)) ?? ['s', 1000];
  return `${Math.floor((10 * milliseconds) / size) / 10}${unit}`;
}

/** Says that a version's features are computed from less history than they were in training. */
export function shortHistoryNotice(kept: KeptHistory, canReplay: boolean): string | undefined {
  const { coverage, shards, restoring } = kept;
  const { name, version, windows } = kept.version;
  if (restoring || shards.length === 0) return undefined;
  const cause = canReplay ? 'the source has no older records' : 'the source cannot replay what came before this start';
  if (coverage && coverage.held < coverage.needed) {
    const [held, needed] = [coverage.held, coverage.needed].map(coverage.isTime ? durationText : String);
    return `The history of ${name}/${version} covers ${held} of the ${needed} that its windows reach back, since ${cause}. Its features are from less history until the rest has passed.`;
  }
  if (windows.lookBack !== undefined || (canReplay && !shards.some(({ truncated }) => truncated))) return undefined;
  return `The history of ${name}/${version} is not whole, since ${cause}. Its lags, and its ROWS and unbounded frames, lack those records.`;
}
