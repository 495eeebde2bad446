import type { Stage } from '../../stage.ts';
import { generalizedLinearRegression } from './generalized-linear-regression.ts';
import { linearRegression } from './linear-regression.ts';
import { linearSvc } from './linear-svc.ts';
import { logisticRegression } from './logistic-regression.ts';
import { streamingLinearRegression, streamingLogisticRegression } from './streaming-sgd.ts';

export const linearStages: readonly Stage[] = [
  logisticRegression,
  linearRegression,
  streamingLinearRegression,
  streamingLogisticRegression,
  generalizedLinearRegression,
  linearSvc,
];
