import { DAY_MS } from '../../frame/index.ts';
import { memoize } from '../memoize.ts';
import { HOUR_MS, MINUTE_MS, startOf } from './calendar.ts';

/** How far a zone's clocks are ahead of UTC at an instant, in milliseconds. */
export type Zone = (instant: number) => number;

const FIXED = /^(?:Z|(?:UTC|GMT|UT)|(?:UTC|GMT|UT)?([+-])(\d\d?)(?::?(\d\d)(?::?(\d\d))?)?)$/;
const REGION = /^[A-Za-z][\w+/-]{1,40}$/;

function fixedOffset(name: string): number | undefined {
  const match = FIXED.exec(name);
  if (!match) return undefined;
  const [hours, minutes, seconds] = match.slice(2).map((part) => Number(part ?? 0));
  const offset = hours * HOUR_MS + minutes * MINUTE_MS + seconds * 1000;
  if (minutes > 59 || seconds > 59 || offset > 18 * HOUR_MS) return undefined;
  return match[1] === '-' ? -offset : offset;
}

/** Each region's offsets at midnights. Records choose the regions and the days, so all share one bound. */
const midnights = { byRegion: new Map<string, Map<number, number>>(), count: 0 };
const MOST_MIDNIGHTS = 500_000;

function offsetAtMidnight(timeZone: string, midnight: number, lookUp: Zone): number {
  const known = midnights.byRegion.get(timeZone)?.get(midnight);
  if (known !== undefined) return known;
  if (++midnights.count % MOST_MIDNIGHTS === 0) midnights.byRegion.clear();
  const offset = lookUp(midnight);
  midnights.byRegion.set(timeZone, (midnights.byRegion.get(timeZone) ?? new Map()).set(midnight, offset));
  return offset;
}

function region(timeZone: string): Zone | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
  const lookUp: Zone = (instant) => fixedOffset(format.format(instant).split(' ').at(-1) ?? '') ?? 0;
  const atMidnight = (midnight: number): number => offsetAtMidnight(timeZone, midnight, lookUp);
  // Asking Intl is slow, and on all but two days a year the offset holds from one midnight to the next.
  return (instant) => {
    const midnight = startOf(instant, DAY_MS);
    const offset = atMidnight(midnight);
    return offset === atMidnight(midnight + DAY_MS) ? offset : lookUp(instant);
  };
}

/** By the name in lower case. Each formatter holds memory outside the heap, and a name has thousands of spellings. */
const regionNamed = memoize(region, 1000);

/** A zone by its offset (`+05:30`) or its region (`Europe/Paris`). */
export const zoneNamed = memoize((name: string): Zone | undefined => {
  const offset = fixedOffset(name);
  if (offset !== undefined) return () => offset;
  return REGION.test(name) ? regionNamed(name.toLowerCase()) : undefined;
}, 1000);

/**
 * The instant at which the zone's clocks show `local`. Where they skip or repeat it, the earlier offset holds, as in
 * Java.
 */
export function instantOf(local: number, zone: Zone): number {
  const [before, after] = [zone(local - DAY_MS), zone(local + DAY_MS)];
  return zone(local - before) !== before && zone(local - after) === after ? local - after : local - before;
}
