/* Times a model that a peer trained, on the rows that the peer scored. */
import { type Frame, rowRange, slotValues, Verdicts } from '../../libs/frame/index.ts';
import { importModel } from '../../libs/importers/index.ts';
import { figure, type Measure } from '../figures.ts';
import { cpuSeconds } from './measure.ts';

/** The seconds that each run took. */
export type Timings = Record<'bulk' | 'single', number[]>;

/** Times the whole path from named columns to probabilities, after checking that they are the peer's. */
export async function timeImported(
  model: string,
  frame: Frame,
  expected: readonly number[],
  { runs, singles, tolerance }: { runs: number; singles: number; tolerance: number },
): Promise<Timings> {
  const plan = (await importModel(model)).plan();
  const score = (batch: Frame) => plan.score(batch, new Verdicts(batch.length));
  const { probability } = score(frame);
  if (!probability || !slotValues(probability, 1).every((value, row) => Math.abs(value - expected[row]) < tolerance))
    throw new Error('Scoreline and its peer give different probabilities');

  const alone = Array.from({ length: singles }, (_, row) => frame.take(rowRange(row, row + 1)));
  const time = (batches: readonly Frame[], warmUps: number): number[] =>
    Array.from({ length: warmUps + runs }, () =>
      cpuSeconds(() => {
        for (const batch of batches) score(batch);
      }),
    ).slice(warmUps);
  return { bulk: time([frame], 1), single: time(alone, Math.ceil(20_000 / singles)) };
}

/** In bulk, and for a single row. */
export function scoringMeasures(
  model: string,
  rows: number,
  singles: number,
  ours: Timings,
  peer: { name: string; settings: string; timings: Timings },
): [Measure, Measure] {
  const measure = (unit: string, kind: keyof Timings, convert: (seconds: number) => number): Measure => ({
    name: `${model}: ${unit}`,
    figures: [
      figure('Scoreline', ours[kind].map(convert)),
      figure(peer.name, peer.timings[kind].map(convert), peer.settings),
    ],
  });
  return [
    measure('rows a second', 'bulk', (seconds) => rows / seconds),
    measure('µs for a single row', 'single', (seconds) => (1e6 * seconds) / singles),
  ];
}
