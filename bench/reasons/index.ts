import { join } from 'node:path';
import { makeScratch } from '../../deploy/local/index.ts';
import { type Frame, rowRange } from '../../libs/frame/index.ts';
import { importModel } from '../../libs/importers/index.ts';
import { type Explainer, explainerOf } from '../../libs/ml/index.ts';
import { type BenchOptions, type Measure, type Section, type Target, target } from '../figures.ts';
import { scoringMeasures, type Timings } from '../trees/imported.ts';
import { askXGBoost, cpuSeconds, XGBOOST } from '../trees/measure.ts';
import { makeTable, writeTable } from '../trees/table.ts';

const SHAPES = [
  { trees: 100, depth: 6, rows: 10_000, singles: 500 },
  { trees: 1000, depth: 3, rows: 10_000, singles: 500 },
  { trees: 100, depth: 12, rows: 1000, singles: 100 },
];
/** XGBoost computes its contributions in float32. */
const TOLERANCE = 1e-4;

const METHOD =
  "One thread, 28 features of which 2% are missing. Times are processor time. Scoreline's start from named columns, and XGBoost's from a DMatrix that is already built.";

/** Each of XGBoost's rows ends in its base. */
function checkAgainst(expected: readonly number[][], explainer: Explainer, frame: Frame): void {
  const { base, contributions } = explainer.explain(frame.slice(0, expected.length));
  const ours = [...contributions, base];
  if (!expected.every((own, row) => own.every((value, at) => Math.abs(value - ours[at][row]) < TOLERANCE)))
    throw new Error('Scoreline and XGBoost give different contributions');
}

/** Exact TreeSHAP, beside XGBoost's `pred_contribs`. XGBoost trains each model, and both sides explain the same rows. */
export async function benchReasons({ quick, runs, progress }: BenchOptions): Promise<Section> {
  const { path, remove } = makeScratch();
  process.once('exit', remove);
  const [learned, scored, model] = ['learned', 'scored', 'model.ubj'].map((name) => join(path, name));
  const shapes = quick ? [{ ...SHAPES[0], rows: 3000 }] : SHAPES;
  const table = makeTable(shapes[0].rows, 1);
  writeTable(table, scored);
  writeTable(makeTable(quick ? 20_000 : 50_000, 2), learned);

  const measures: Measure[] = [];
  const targets: Target[] = [];
  for (const shape of shapes) {
    const name = `${shape.trees} trees of depth ${shape.depth}`;
    progress(`Explaining ${name}`);
    const theirs = await askXGBoost<Timings & { contributions: number[][] }>('explain', {
      learned,
      scored,
      model,
      ...shape,
      runs,
    });
    const explainer = explainerOf(await importModel(model));
    const frame = table.frame.slice(0, shape.rows);
    checkAgainst(theirs.contributions, explainer, frame);
    const alone = Array.from({ length: shape.singles }, (_, row) => frame.take(rowRange(row, row + 1)));
    const time = (batches: readonly Frame[]): number[] =>
      Array.from({ length: 1 + runs }, () => cpuSeconds(() => batches.map((batch) => explainer.explain(batch)))).slice(
        1,
      );
    const ours = { bulk: time([frame]), single: time(alone) };
    const peer = { name: XGBOOST, settings: 'pred_contribs', timings: theirs };
    const [bulk, single] = scoringMeasures(name, shape.rows, shape.singles, ours, peer);
    measures.push(bulk, single);
    const ratio = bulk.figures[0].median / bulk.figures[1].median;
    targets.push(target(`Explaining ${name}, times XGBoost's speed`, ratio, 'at least', 1));
  }
  return { measures, targets, notes: [METHOD] };
}
