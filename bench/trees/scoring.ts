import { join } from 'node:path';
import { type Frame, rowRange, slotValues, Verdicts } from '../../libs/frame/index.ts';
import { importModel } from '../../libs/importers/index.ts';
import { type BenchOptions, figure, type Measure, type Section, type Target, target } from '../figures.ts';
import { askXGBoost, cpuSeconds, XGBOOST } from './measure.ts';
import { makeTable, writeTable } from './table.ts';

/** The first is the one that has targets. The others show where the fast path ends. */
const SHAPES = [
  { trees: 100, depth: 6, rows: 500_000 },
  { trees: 1000, depth: 6, rows: 100_000 },
  { trees: 100, depth: 12, rows: 100_000 },
];
const SINGLES = 2000;

type Shape = (typeof SHAPES)[number];
/** The seconds that each run took. */
type Timings = Record<'bulk' | 'single', number[]>;

/** Times the whole path from named columns to probabilities, after checking that they are XGBoost's. */
async function timeOurs(model: string, frame: Frame, expected: readonly number[], runs: number): Promise<Timings> {
  const plan = (await importModel(model)).plan();
  const score = (batch: Frame) => plan.score(batch, new Verdicts(batch.length));
  const { probability } = score(frame);
  if (!probability || !slotValues(probability, 1).every((value, row) => Math.abs(value - expected[row]) < 1e-6))
    throw new Error('Scoreline and XGBoost give different probabilities');

  const alone = Array.from({ length: SINGLES }, (_, row) => frame.take(rowRange(row, row + 1)));
  const time = (batches: readonly Frame[], warmUps: number): number[] =>
    Array.from({ length: warmUps + runs }, () =>
      cpuSeconds(() => {
        for (const batch of batches) score(batch);
      }),
    ).slice(warmUps);
  return { bulk: time([frame], 1), single: time(alone, 10) };
}

function measuresOf({ trees, depth, rows }: Shape, ours: Timings, theirs: Timings): [Measure, Measure] {
  const measure = (unit: string, kind: keyof Timings, convert: (seconds: number) => number): Measure => ({
    name: `${trees} trees of depth ${depth}: ${unit}`,
    figures: [
      figure('Scoreline', ours[kind].map(convert)),
      figure(XGBOOST, theirs[kind].map(convert), 'inplace_predict'),
    ],
  });
  return [
    measure('rows a second', 'bulk', (seconds) => rows / seconds),
    measure('µs for a single row', 'single', (seconds) => (1e6 * seconds) / SINGLES),
  ];
}

/** XGBoost trains each model, and both sides score the same rows with it. */
export async function benchScoring(folder: string, { quick, runs, progress }: BenchOptions): Promise<Section> {
  const [learned, scored, model] = ['small', 'scored', 'model.ubj'].map((name) => join(folder, name));
  const shapes = quick ? [{ ...SHAPES[0], rows: 100_000 }] : SHAPES;
  const table = makeTable(shapes[0].rows, 1);
  writeTable(table, scored);
  writeTable(makeTable(quick ? 20_000 : 50_000, 2), learned);

  const measures: Measure[] = [];
  for (const shape of shapes) {
    progress(`Scoring with ${shape.trees} trees of depth ${shape.depth}`);
    const settings = { learned, scored, model, ...shape, singles: SINGLES, runs };
    const theirs = await askXGBoost<Timings & { predictions: number[] }>('score', settings);
    const ours = await timeOurs(model, table.frame.take(rowRange(0, shape.rows)), theirs.predictions, runs);
    measures.push(...measuresOf(shape, ours, theirs));
  }
  const [bulk, single] = measures.map(({ figures: [ours, theirs] }) => ours.median / theirs.median);
  const targets: Target[] = [
    target("Tree scoring in bulk, times XGBoost's speed", bulk, 'at least', 1.5),
    target("Tree scoring of a single row, times XGBoost's speed", 1 / single, 'at least', 10),
  ];
  return { measures, targets };
}
