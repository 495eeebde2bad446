/* How far back to look, judged from the gaps between a key's records. */
import { DAY_MS } from '../../../frame/index.ts';
import { durationMs } from '../../../spec/index.ts';
import { quantile } from '../../math/quantile.ts';

export interface Scale {
  /** For names: `1h`, `500`. */
  readonly name: string;
  /** The frame, in SQL. */
  readonly frame: string;
}

interface Span extends Scale {
  readonly size: number;
  /** As `expireAfter` takes it. */
  readonly written: string | number;
}

const TIMES = ['10ms', '100ms', '1s', '10s', '1m', '10m', '1h', '6h', '1d', '7d', '30d', '90d', '365d', '3650d'];
const UNITS: Readonly<Record<string, string>> = { ms: 'MILLISECOND', s: 'SECOND', m: 'MINUTE', h: 'HOUR', d: 'DAY' };

const TIME_SPANS = TIMES.map((name): Span => {
  const amount = Number.parseInt(name, 10);
  const unit = `${UNITS[name.replace(/\d+/, '')]}${amount === 1 ? '' : 'S'}`;
  return { name, written: name, size: durationMs(name), frame: `RANGE INTERVAL ${amount} ${unit} PRECEDING` };
});

/** 1, 2 and 5 times each power of ten, from a millionth to nanoseconds in a century. */
const NUMBER_SPANS = Array.from({ length: 25 }, (_, power) => [1, 2, 5].map((digit) => Number(`${digit}e${power - 6}`)))
  .flat()
  .map((size): Span => ({ name: String(size), written: size, size, frame: `RANGE ${size} PRECEDING` }));

/** A burst, a few records, and a few dozen: each is a quantile of the gaps, and how many such gaps it spans. */
const TARGETS = [
  [0.02, 4],
  [0.5, 4],
  [0.5, 25],
] as const;

/** A longer frame would be filling up through much of the data, so that its count would only tell the time. */
const MAX_SHARE_OF_DATA = 1 / 4;

export interface TimeScales {
  /** Ascending. */
  readonly scales: readonly Scale[];
  readonly expireAfter?: string | number;
}

/** `gaps` are sorted and above 0, and `covered` is the time that the data covers. Times are in milliseconds. */
export function timeScales(gaps: Float64Array, covered: number, type: 'timestamp' | 'date' | 'number'): TimeScales {
  const spans = type === 'number' ? NUMBER_SPANS : TIME_SPANS.filter(({ size }) => type !== 'date' || size >= DAY_MS);
  const chosen: Span[] = [];
  for (const [share, count] of TARGETS) {
    const distance = ({ size }: Span): number => Math.abs(Math.log(size / (count * quantile(gaps, share))));
    const [nearest] = spans
      .filter(({ size }) => chosen.every((own) => size > 2 * own.size && size <= MAX_SHARE_OF_DATA * covered))
      .sort((a, b) => distance(a) - distance(b));
    if (nearest) chosen.push(nearest);
  }
  const idle = 2 * Math.max(quantile(gaps, 0.999), ...chosen.map(({ size }) => size));
  return { scales: chosen, expireAfter: spans.find(({ size }) => size >= idle)?.written };
}

/** For records with no times to tell apart. `records` is how many a typical record's key has. */
export function rowScales(records: number): Scale[] {
  return [5, 20, 100]
    .filter((rows, index) => index === 0 || rows <= records)
    .map((rows) => ({ name: `${rows}_rows`, frame: `ROWS ${rows - 1} PRECEDING` }));
}
