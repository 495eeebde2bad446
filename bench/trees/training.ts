import { join } from 'node:path';
import { slotValues, Verdicts } from '../../libs/frame/index.ts';
import { fitPipeline, type Model } from '../../libs/ml/index.ts';
import { type BenchOptions, figure, type Section, target } from '../figures.ts';
import { askXGBoost, cpuSeconds, XGBOOST } from './measure.ts';
import { FEATURES, makeTable, type Table, writeTable } from './table.ts';

const DEPTH = 6;

function train({ frame }: Table, trees: number): { seconds: number; model: Model } {
  const stages = [
    { type: 'VectorAssembler', inputCols: FEATURES, outputCol: 'features', handleInvalid: 'keep' },
    { type: 'XGBoostClassifier', numRound: trees, maxDepth: DEPTH, eta: 0.1 },
  ];
  const models: Model[] = [];
  return { seconds: cpuSeconds(() => models.push(fitPipeline(stages, frame).model)), model: models[0] };
}

/** By the ranks of the positive rows. Scores from a hundred trees all but never tie. */
function areaUnderRoc(model: Model, { frame, columns }: Table): number {
  const { probability } = model.plan().score(frame, new Verdicts(frame.length));
  if (!probability) throw new Error('The model gives no probabilities');
  const [scores, labels] = [slotValues(probability, 1), columns[FEATURES.length]];
  let negatives = 0;
  let wins = 0;
  for (const row of [...scores.keys()].sort((a, b) => scores[a] - scores[b])) {
    if (labels[row] === 1) wins += negatives;
    else negatives++;
  }
  return wins / negatives / (frame.length - negatives);
}

/** Both sides start from a table in memory, so the time includes binning it. */
export async function benchTraining(folder: string, { quick, runs, progress }: BenchOptions): Promise<Section> {
  const [rows, trees] = quick ? [100_000, 30] : [1_000_000, 100];
  const [learned, held] = ['learned', 'held'].map((name) => join(folder, name));
  const [table, heldOut] = [makeTable(rows, 3), makeTable(200_000, 4)];
  writeTable(table, learned);
  writeTable(heldOut, held);

  const results: Record<'seconds' | 'auc', number>[][] = [[], []];
  for (let run = 1; run <= runs; run++) {
    progress(`Training ${trees} trees, run ${run} of ${runs}`);
    const { seconds, model } = train(table, trees);
    results[0].push({ seconds, auc: areaUnderRoc(model, heldOut) });
    results[1].push(await askXGBoost('train', { learned, held, trees, depth: DEPTH }));
  }
  const [times, areas] = (['seconds', 'auc'] as const).map((key) =>
    ['Scoreline', XGBOOST].map((name, side) =>
      figure(
        name,
        results[side].map((result) => result[key]),
      ),
    ),
  );
  return {
    measures: [{ name: `Training ${trees} trees on ${rows.toLocaleString('en-US')} rows: seconds`, figures: times }],
    targets: [
      target("Training, times XGBoost hist's time", times[0].median / times[1].median, 'at most', 1.5),
      target("Held-out AUC, distance from XGBoost's", Math.abs(areas[0].median - areas[1].median), 'at most', 0.002),
    ],
    notes: [`Held-out AUC: ${areas.map(({ contender, median }) => `${contender} ${median.toFixed(4)}`).join(', ')}`],
  };
}

/** Fewer trees than above, to keep the larger run short. */
export function benchGrowth({ quick, runs, progress }: BenchOptions): Section {
  const [rows, trees] = quick ? [30_000, 10] : [300_000, 20];
  const figures = [rows, 10 * rows].map((count) => {
    const name = `${count.toLocaleString('en-US')} rows`;
    progress(`Training on ${name}`);
    const table = makeTable(count, 5);
    return figure(
      name,
      Array.from({ length: runs }, () => train(table, trees).seconds),
    );
  });
  return {
    measures: [{ name: `Scoreline training ${trees} trees: seconds`, figures }],
    targets: [
      target('Training on ten times the rows, times the time', figures[1].median / figures[0].median, 'at most', 11),
    ],
  };
}
