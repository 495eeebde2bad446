import { Random } from '../../../../libs/core/index.ts';
import { checkSpec } from '../../../../libs/spec/index.ts';
import { runLearner } from '../../../../libs/training/learner.ts';
import { pipelineSpecSchema } from '../../../../libs/training/spec.ts';
import { inBackground, range, recordingLogger } from '../../../support/streams.ts';

/** Runs a `trainOn` spec in this process. */
export function startLearner(folder, registry, spec, options = {}) {
  const checked = checkSpec(spec, pipelineSpecSchema);
  const context = { registry, baseDir: folder, brokers: '', logger: recordingLogger(), ...options };
  return inBackground((signal) => runLearner(checked, { ...context, signal }));
}

/** K-means that forgets nothing keeps a ledger: its weights count the rows learned, and its centres average them. */
export const LEDGER = [
  { type: 'VectorAssembler', inputCols: ['n'], outputCol: 'features' },
  { type: 'StreamingKMeans', k: 2, initialCenters: [[0], [1]] },
];

export function ledgerOf(model) {
  const { centers, weights } = model.stages.at(-1).state;
  return { rows: weights[0] + weights[1], sum: Math.round(weights[0] * centers[0][0] + weights[1] * centers[1][0]) };
}

/** The ledger of the numbers from 0 up to `rows`, each learned once. */
export const eachOnce = (rows) => ({ rows, sum: (rows * (rows - 1)) / 2 });

export function fivePasses(rows, seed) {
  const random = new Random(seed);
  return range(5).flatMap(() => Array.from(random.permutation(rows.length), (row) => rows[row]));
}
