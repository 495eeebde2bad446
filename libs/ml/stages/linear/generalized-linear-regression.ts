import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import type { Frame, Verdicts } from '../../../frame/index.ts';
import { normalCdf } from '../../math/normal.ts';
import { defineStage } from '../../stage.ts';
import { checkState, columnName, linearMargin, numberInput, regressorParams, withPrediction } from '../shared/index.ts';
import { linearRegressor, loadMargins } from './predict.ts';

/** Each takes the linear predictor to the mean. */
const INVERSE_LINKS = {
  identity: (eta) => eta,
  log: Math.exp,
  inverse: (eta) => 1 / eta,
  sqrt: (eta) => eta * eta,
  logit: (eta) => 1 / (1 + Math.exp(-eta)),
  probit: normalCdf,
  cloglog: (eta) => 1 - Math.exp(-Math.exp(eta)),
} satisfies Record<string, (eta: number) => number>;

type Link = keyof typeof INVERSE_LINKS;

const DEFAULT_LINKS = { gaussian: 'identity', binomial: 'logit', poisson: 'log', gamma: 'inverse' } as const;

const LINKS_BY_POWER = new Map<number, Link>([
  [0, 'log'],
  [1, 'identity'],
  [-1, 'inverse'],
  [0.5, 'sqrt'],
]);

/** How near Spark lets a mean come to a bound of its family's range. */
const EPSILON = 1e-16;

const paramsSchema = z.strictObject({
  ...regressorParams,
  family: z
    .enum(['gaussian', 'binomial', 'poisson', 'gamma', 'tweedie'])
    .default('gaussian')
    .describe('The distribution of the label. A prediction is held within its range.'),
  link: z
    .enum(Object.keys(INVERSE_LINKS) as Link[])
    .optional()
    .describe("The link function, by default the family's own. `tweedie` takes `linkPower` instead."),
  variancePower: z.number().min(0).default(0).describe('For `tweedie`: the variance is the mean to this power.'),
  linkPower: z
    .number()
    .optional()
    .describe(
      'For `tweedie`: the link raises the mean to this power, and 0 is the log. By default 1 - `variancePower`.',
    ),
  offsetCol: columnName.optional().describe('A column to add to the linear predictor.'),
  linkPredictionCol: columnName.optional().describe('The column to write the linear predictor to.'),
});

type Params = z.output<typeof paramsSchema>;

function inverseLinkOf({
  family,
  link,
  variancePower,
  linkPower = 1 - variancePower,
}: Params): (eta: number) => number {
  const named = family === 'tweedie' ? LINKS_BY_POWER.get(linkPower) : (link ?? DEFAULT_LINKS[family]);
  return named ? INVERSE_LINKS[named] : (eta) => eta ** (1 / linkPower);
}

function rangeOf({ family, variancePower }: Params): [low: number, high: number] {
  if (family === 'binomial') return [EPSILON, 1 - EPSILON];
  const isGaussian = family === 'gaussian' || (family === 'tweedie' && variancePower === 0);
  return [isGaussian ? -Number.MAX_VALUE : EPSILON, Number.MAX_VALUE];
}

function addOffsets(etas: Float64Array, frame: Frame, name: string, verdicts: Verdicts): void {
  const { values } = numberInput(frame, name);
  for (let row = 0; row < etas.length; row++) {
    etas[row] += values[row];
    if (Number.isNaN(values[row])) verdicts.fail(row, 'NULL_VALUE', `The offset ${quote(name)} is missing`);
  }
}

export const generalizedLinearRegression = defineStage({
  type: 'GeneralizedLinearRegression',
  summary: 'Predicts the mean of a distribution, such as a count or a cost, through a link function.',
  params: paramsSchema,
  state: linearRegressor.state,
  example: { labelCol: 'target', family: 'poisson', offsetCol: 'y', linkPredictionCol: 'eta' },
  predictor: linearRegressor.predictor,

  wiring({ featuresCol, offsetCol, linkPredictionCol, predictionCol, labelCol }) {
    const from = [featuresCol, offsetCol ?? []].flat();
    return {
      derives: [linkPredictionCol ?? [], predictionCol].flat().map((output) => ({ output, from })),
      fitsOn: [labelCol],
    };
  },

  margin: (params, state) => ({ ...linearMargin(params, state), offsetCol: params.offsetCol }),

  load(params, state, wanted) {
    const { offsetCol, linkPredictionCol, predictionCol } = params;
    checkState(state.coefficients.length === 1, 'a regressor gives one number');
    const marginsOf = loadMargins(params.featuresCol, state);
    const inverseLink = inverseLinkOf(params);
    const [low, high] = rangeOf(params);
    return (input, verdicts) => {
      const [etas] = marginsOf(input, verdicts);
      if (offsetCol) addOffsets(etas, input, offsetCol, verdicts);
      const frame =
        linkPredictionCol && wanted(linkPredictionCol) ? withPrediction(input, linkPredictionCol, etas) : input;
      if (!wanted(predictionCol)) return frame;
      const means = new Float64Array(etas.length);
      for (let row = 0; row < means.length; row++) {
        means[row] = Math.min(high, Math.max(low, inverseLink(etas[row])));
        if (!Number.isNaN(means[row]) || !verdicts.isLive(row)) continue;
        const cause = `its linear predictor is ${etas[row]}, for which the link gives no mean`;
        verdicts.fail(row, 'INVALID_VALUE', `The row cannot be scored: ${cause}`);
      }
      return withPrediction(frame, predictionCol, means);
    };
  },
});
