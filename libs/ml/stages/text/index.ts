import type { Stage } from '../../stage.ts';
import { termCounts } from './term-counts.ts';
import { termWeights } from './term-weights.ts';

export { tokenPatternProblem } from './tokenizer.ts';

export const textStages: readonly Stage[] = [termCounts, termWeights];
