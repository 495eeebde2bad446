import { z } from 'zod';
import { counted, enforceLimit, Random, ScorelineError } from '../../../core/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { ClusterSums, nearestCentres } from '../../math/clusters.ts';
import { defineOnlineStage } from '../../stage.ts';
import { doubles, readFiniteFeatures, vectorInput } from '../shared/index.ts';
import { centres, clusterParams, nearestCentre } from './predict.ts';

const state = z.strictObject({ centers: centres, weights: doubles });

/** A cluster is dying when its weight is below this share of the largest. */
const DYING = 1e-8;
const NUDGE = 1e-14;

/** The largest cluster splits in two, and one half takes the dying cluster's place. */
function replaceDyingCluster({ centers, weights }: z.output<typeof state>): void {
  const largest = weights.reduce((best, weight, at) => (weight > weights[best] ? at : best), 0);
  const smallest = weights.reduce((best, weight, at) => (weight < weights[best] ? at : best), 0);
  if (!(weights[smallest] < DYING * weights[largest])) return;
  weights[largest] = weights[smallest] = (weights[largest] + weights[smallest]) / 2;
  const shifted = (side: number): number[] => centers[largest].map((x) => x + side * NUDGE * Math.max(Math.abs(x), 1));
  [centers[largest], centers[smallest]] = [shifted(1), shifted(-1)];
}

export const streamingKMeans = defineOnlineStage({
  type: 'StreamingKMeans',
  summary: 'Moves k centres toward the rows of each micro-batch, and can forget older ones.',
  params: z
    .strictObject({
      ...clusterParams,
      decayFactor: z
        .number()
        .min(0)
        .max(1)
        .optional()
        .describe('How much of the past is kept. 1, the default, is all.'),
      halfLife: z
        .number()
        .positive()
        .optional()
        .describe('In place of `decayFactor`: the time in which half is forgotten.'),
      timeUnit: z.enum(['batches', 'points']).default('batches').describe('What time is counted in.'),
      initialCenters: z.array(z.array(z.number())).optional().describe('By default, drawn from a standard normal.'),
      initialWeights: z.array(z.number().min(0)).optional().describe("Each first centre's weight. Zeros by default."),
    })
    .refine((params) => params.decayFactor === undefined || params.halfLife === undefined, {
      path: ['halfLife'],
      message: 'cannot be given with decayFactor',
    })
    .refine(
      ({ k, initialCenters, initialWeights }) =>
        [initialCenters, initialWeights].every((list) => !list || list.length === k),
      'needs k of initialCenters, and of initialWeights',
    ),
  state,
  example: { k: 3, halfLife: 5 },
  ...nearestCentre,

  online: {
    start(frame, { featuresCol, k, seed, initialCenters, initialWeights }) {
      const { width } = vectorInput(frame, featuresCol);
      enforceLimit(ML_LIMITS.coefficients, k * width, 'The model');
      if (initialCenters?.some(({ length }) => length !== width))
        throw new ScorelineError('BAD_SPEC', `Each of initialCenters needs ${counted(width, 'number')}`);
      const random = new Random(seed);
      const drawn = (): number[] => Array.from({ length: width }, () => random.gaussian());
      return {
        centers: initialCenters ?? Array.from({ length: k }, drawn),
        weights: initialWeights ?? new Array<number>(k).fill(0),
      };
    },

    learn(frame, { featuresCol, decayFactor = 1, halfLife, timeUnit }, before) {
      const features = readFiniteFeatures(frame, featuresCol);
      const { clusters } = nearestCentres(features, before.centers);
      const batch = new ClusterSums(before.centers.length, features.width).add(features, clusters);
      const decay = halfLife === undefined ? decayFactor : Math.exp(Math.log(0.5) / halfLife);
      const discount = timeUnit === 'points' ? decay ** frame.length : decay;

      const weights = before.weights.map((weight, cluster) => weight * discount + batch.weights[cluster]);
      const centers = before.centers.map((centre, cluster) => {
        const count = batch.weights[cluster];
        if (count === 0) return centre;
        const pull = count / Math.max(weights[cluster], 1e-16);
        return centre.map((x, slot) => (1 - pull) * x + (pull / count) * batch.sums[cluster][slot]);
      });
      replaceDyingCluster({ centers, weights });
      return { centers, weights };
    },
  },
});
