import { Random } from '../../libs/core/index.ts';
import { Frame, Verdicts } from '../../libs/frame/index.ts';
import { compileFeature, History, parseWindow, WindowFeatures } from '../../libs/sql/index.ts';
import { cpuSeconds } from '../trees/measure.ts';

const BATCH = 10_000;
const MEASURED = 2_000_000;
const CALLS = [
  ...['count(*)', 'sum(amount)', 'avg(amount)', 'stddev(amount)', 'min(amount)', 'max(amount)', 'first(amount)'],
  ...['count(DISTINCT shop)', 'count_if(amount > 50)', 'lag(amount)'],
];

/** The processor time of ten windows over a sliding frame that holds this many events of one key. */
export function microsPerRecord(frameEvents: number): number {
  const frame = parseWindow(`ORDER BY at RANGE INTERVAL ${frameEvents} MILLISECONDS PRECEDING`);
  const features = new WindowFeatures(
    CALLS.flatMap((call) => {
      const feature = compileFeature(`${call} OVER w`, [['w', frame]]);
      return 'source' in feature ? [[call, feature] as const] : [];
    }),
  );
  const [history, random] = [new History([features]), new Random(1)];
  const column = (valueAt: (row: number) => number): Float64Array =>
    new Float64Array(BATCH).map((_, row) => valueAt(row));
  const [amounts, shops] = [column(() => random.below(10_000) / 100), column(() => random.below(500))];
  let now = 0;
  const add = (records: number): void => {
    for (const end = now + records; now < end; now += BATCH) {
      const batch = new Frame(BATCH, [
        ['at', { type: 'timestamp', values: column((row) => now + row) }],
        ['amount', { type: 'double', values: amounts }],
        ['shop', { type: 'long', values: shops }],
      ]);
      features.evaluate(batch, new Verdicts(BATCH), [{ history }], false);
    }
  };
  // Until events are being evicted, so that the cost of that is measured too.
  add(Math.max(MEASURED / 4, 2.5 * frameEvents));
  return (1e6 * cpuSeconds(() => add(MEASURED))) / MEASURED;
}
