import type { Stage } from '../../stage.ts';
import { isotonicRegression } from './isotonic-regression.ts';
import { multilayerPerceptron } from './multilayer-perceptron.ts';
import { oneVsRest } from './one-vs-rest.ts';

export const otherModelStages: readonly Stage[] = [multilayerPerceptron, oneVsRest, isotonicRegression];
