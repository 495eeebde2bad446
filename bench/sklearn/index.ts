import { join } from 'node:path';
import { makeScratch } from '../../deploy/local/index.ts';
import { runPython, SKLEARN_PEERS } from '../../test/support/python.ts';
import { type BenchOptions, type Measure, type Section, type Target, target } from '../figures.ts';
import { scoringMeasures, type Timings, timeImported } from '../trees/imported.ts';
import { makeTable, writeTable } from '../trees/table.ts';

const PEER = SKLEARN_PEERS['sklearn-1.9'];
/** As peer.py names them. */
const MODELS = [
  'random forest',
  'histogram boosting',
  'isolation forest',
  'scaler and logistic regression',
  'scaler and MLP',
];
const SINGLES = 200;
const METHOD = 'One thread, 28 features, default models. Times are processor time. scikit-learn is given arrays.';

/** scikit-learn trains and pickles each model, and both sides score the same rows with it. */
export async function benchSklearn({ quick, runs, progress }: BenchOptions): Promise<Section> {
  const { path, remove } = makeScratch();
  process.once('exit', remove);
  const [learned, scored, model] = ['learned', 'scored', 'model.joblib'].map((name) => join(path, name));
  const table = makeTable(quick ? 30_000 : 100_000, 1, 0);
  writeTable(table, scored);
  writeTable(makeTable(quick ? 5000 : 20_000, 2, 0), learned);

  const measures: Measure[] = [];
  const targets: Target[] = [];
  for (const name of quick ? MODELS.slice(0, 1) : MODELS) {
    progress(`Scoring with ${name}`);
    const input = JSON.stringify({ name, learned, scored, model, singles: SINGLES, runs });
    const timings: Timings & { predictions: number[] } = JSON.parse(
      await runPython(PEER, join(import.meta.dirname, 'peer.py'), { input }),
    );
    const ours = await timeImported(model, table.frame, timings.predictions, {
      runs,
      singles: SINGLES,
      tolerance: 1e-9,
    });
    const peer = { name: PEER[0].replace('==', ' '), settings: 'assume_finite', timings };
    const [bulk, single] = scoringMeasures(name, table.frame.length, SINGLES, ours, peer);
    measures.push(bulk, single);
    const speedUp = bulk.figures[0].median / bulk.figures[1].median;
    targets.push(target(`In bulk, times scikit-learn's speed: ${name}`, speedUp, 'at least', 1));
  }
  return { measures, targets, notes: [METHOD] };
}
