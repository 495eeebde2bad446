import type { Stage } from '../../stage.ts';
import { linearRegression } from './linear-regression.ts';
import { logisticRegression } from './logistic-regression.ts';
import { streamingLinearRegression, streamingLogisticRegression } from './streaming-sgd.ts';

export const linearStages: readonly Stage[] = [
  logisticRegression,
  linearRegression,
  streamingLinearRegression,
  streamingLogisticRegression,
];
