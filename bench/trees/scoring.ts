import { join } from 'node:path';
import { rowRange } from '../../libs/frame/index.ts';
import { type BenchOptions, type Measure, type Section, type Target, target } from '../figures.ts';
import { scoringMeasures, type Timings, timeImported } from './imported.ts';
import { askXGBoost, XGBOOST } from './measure.ts';
import { makeTable, writeTable } from './table.ts';

/** The first is the one that has targets. The others show where the fast path ends. */
const SHAPES = [
  { trees: 100, depth: 6, rows: 500_000 },
  { trees: 1000, depth: 6, rows: 100_000 },
  { trees: 100, depth: 12, rows: 100_000 },
];
const SINGLES = 2000;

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
    const frame = table.frame.take(rowRange(0, shape.rows));
    const ours = await timeImported(model, frame, theirs.predictions, { runs, singles: SINGLES, tolerance: 1e-6 });
    const peer = { name: XGBOOST, settings: 'inplace_predict', timings: theirs };
    measures.push(...scoringMeasures(`${shape.trees} trees of depth ${shape.depth}`, shape.rows, SINGLES, ours, peer));
  }
  const [bulk, single] = measures.map(({ figures: [ours, theirs] }) => ours.median / theirs.median);
  const targets: Target[] = [
    target("Tree scoring in bulk, times XGBoost's speed", bulk, 'at least', 1.5),
    target("Tree scoring of a single row, times XGBoost's speed", 1 / single, 'at least', 10),
  ];
  return { measures, targets };
}
