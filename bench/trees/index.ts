import { makeScratch } from '../../deploy/local/index.ts';
import type { BenchOptions, Section } from '../figures.ts';
import { benchScoring } from './scoring.ts';
import { benchGrowth, benchTraining } from './training.ts';

const METHOD = 'One thread, 28 features of which 2% are missing. Times are processor time, and include binning.';

/** Scoring and training boosted trees, beside XGBoost. */
export async function benchTrees(options: BenchOptions): Promise<Section> {
  const { path, remove } = makeScratch();
  process.once('exit', remove);
  const parts = [await benchScoring(path, options), await benchTraining(path, options), benchGrowth(options)];
  return {
    measures: parts.flatMap(({ measures }) => measures),
    targets: parts.flatMap(({ targets }) => targets),
    notes: [METHOD, ...parts.flatMap(({ notes = [] }) => notes)],
  };
}
