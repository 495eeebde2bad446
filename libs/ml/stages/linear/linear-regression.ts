import { z } from 'zod';
import { ScorelineError } from '../../../core/index.ts';
import { denseVector } from '../../../frame/index.ts';
import { solveCholesky } from '../../math/cholesky.ts';
import { type Differentiable, minimize } from '../../math/minimize.ts';
import { dot, momentsOf } from '../../math/moments.ts';
import { usedSlots } from '../../math/used-slots.ts';
import { defineStage } from '../../stage.ts';
import { readFiniteFeatures, readLabels, readWeights, regressorParams } from '../shared/index.ts';
import { addRidge, type ElasticNetParams, elasticNetParams, rowShares, StandardizedFeatures } from './elastic-net.ts';
import { linearRegressor } from './predict.ts';

/** Spark's bound on the normal equations. */
const MAX_NORMAL_FEATURES = 4096;

/** Least squares in standardized units: the labels are centred and scaled as the features are. */
interface LeastSquares {
  readonly space: StandardizedFeatures;
  readonly targets: Float64Array;
  readonly shares: Float64Array;
  readonly l1: Float64Array;
  readonly l2: Float64Array;
}

function objectiveOverRows({ space, targets, shares, l2 }: LeastSquares): Differentiable {
  const errors = new Float64Array(targets.length);
  return (point, gradient) => {
    let loss = 0;
    space.margins(point, 0, errors);
    for (let row = 0; row < errors.length; row++) {
      const error = errors[row] - targets[row];
      errors[row] = shares[row] * error;
      loss += (errors[row] * error) / 2;
    }
    gradient.set(space.sum(errors));
    return loss + addRidge(point, l2, gradient);
  };
}

/** Exact where it can be. With an L1 penalty or collinear features, it iterates on the Gram matrix. */
function solveNormal({ space, targets, shares, l1, l2 }: LeastSquares, params: ElasticNetParams): Float64Array {
  const weighted = (values: Float64Array): Float64Array => values.map((value, row) => value * shares[row]);
  const gram = Array.from(l2, (ridge, slot) => {
    const row = space.sum(
      weighted(
        space.margins(
          l2.map((_, other) => Number(other === slot)),
          0,
        ),
      ),
    );
    // A constant feature's row is all zeros. Any positive entry keeps its coefficient at 0.
    row[slot] = row[slot] + ridge || 1;
    return row;
  });
  const moments = space.sum(weighted(targets));
  const exact = l1.some((penalty) => penalty > 0) ? undefined : solveCholesky(gram, moments);
  if (exact) return exact;

  const spread = dot(weighted(targets), targets);
  const objective: Differentiable = (point, gradient) => {
    for (const [slot, row] of gram.entries()) gradient[slot] = dot(row, point) - moments[slot];
    return (dot(point, gradient) - dot(point, moments) + spread) / 2;
  };
  return minimize(objective, new Float64Array(l1.length), { ...params, l1 });
}

export const linearRegression = defineStage({
  type: 'LinearRegression',
  summary: "Least squares, with Spark's scaling of an elastic-net penalty.",
  params: z.strictObject({
    ...regressorParams,
    ...elasticNetParams,
    solver: z
      .enum(['auto', 'normal', 'l-bfgs'])
      .default('auto')
      .describe('`auto` solves the normal equations for up to 4,096 features, and otherwise uses L-BFGS.'),
    loss: z.enum(['squaredError']).default('squaredError').describe('The loss to lower.'),
  }),
  example: { labelCol: 'target', regParam: 0.01 },
  ...linearRegressor,

  fit(frame, params, { progress }) {
    const { fitIntercept, solver } = params;
    const whole = readFiniteFeatures(frame, params.featuresCol);
    const { features, widen } = usedSlots(whole);
    const labels = readLabels(frame, params.labelCol);
    const weights = readWeights(frame, params.weightCol);
    const narrow = whole.width <= MAX_NORMAL_FEATURES;
    if (solver === 'normal' && !narrow)
      throw new ScorelineError(
        'BAD_SPEC',
        `solver cannot be normal with over ${MAX_NORMAL_FEATURES} features. Use l-bfgs`,
      );
    const normal = narrow && solver !== 'l-bfgs';

    // Spark's two solvers divide by n and by n - 1, which shows in a penalised answer.
    const kind = normal ? 'populationDeviation' : 'deviation';
    const ofFeatures = momentsOf(features, weights);
    const ofLabels = momentsOf(denseVector(params.labelCol, frame.length, [labels]), weights);
    const origin = fitIntercept ? ofLabels.mean[0] : 0;
    const scale = ofLabels[kind][0] || Math.abs(ofLabels.mean[0] - origin);
    if (scale === 0) return { coefficients: [new Array<number>(whole.width).fill(0)], intercepts: [origin] };

    const space = new StandardizedFeatures(features, ofFeatures.mean, ofFeatures[kind], fitIntercept);
    const problem = {
      space,
      targets: labels.map((label) => (label - origin) / scale),
      shares: rowShares(frame.length, weights),
      ...space.penalties(params.regParam / scale, params),
    };
    const best = normal
      ? solveNormal(problem, params)
      : minimize(objectiveOverRows(problem), new Float64Array(features.width), { ...params, l1: problem.l1, progress });
    const { coefficients, intercept } = space.restore(
      best.map((value) => value * scale),
      origin,
    );
    return { coefficients: [widen(coefficients)], intercepts: [intercept] };
  },
});
