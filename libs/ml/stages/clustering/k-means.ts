import { z } from 'zod';
import { counted, enforceLimit, Random } from '../../../core/index.ts';
import { type VectorColumn, vectorAt } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { type Centre, ClusterSums, nearestCentres, squaredDistances } from '../../math/clusters.ts';
import { dot, norm, sumOf } from '../../math/moments.ts';
import { defineStage } from '../../stage.ts';
import { readFiniteFeatures, readWeights, weightCol } from '../shared/index.ts';
import { centres, clusterParams, distanceMeasure, forDistanceMeasure, nearestCentre, unitVector } from './predict.ts';

/** A row, drawn with a chance in proportion to its mass. */
function draw(masses: Float64Array, random: Random): number {
  let rest = random.next() * sumOf(masses);
  for (let row = 0; row < masses.length; row++) {
    rest -= masses[row];
    if (rest < 0) return row;
  }
  return masses.findLastIndex((mass) => mass > 0);
}

/** k-means++, keeping the best of a few draws for each centre. Gives fewer than k if fewer rows are distinct. */
function seedCentres(
  features: VectorColumn,
  weights: Float64Array,
  k: number,
  spread: boolean,
  random: Random,
): Centre[] {
  const chosen: Centre[] = [];
  let nearest = new Float64Array(features.length).fill(Number.POSITIVE_INFINITY);
  let masses = weights;
  while (chosen.length < k && sumOf(masses) > 0) {
    const draws = Array.from({ length: spread ? 2 + Math.floor(Math.log(k)) : 1 }, () => {
      const centre = vectorAt(features, draw(masses, random));
      const distances = squaredDistances(features, centre).map((own, row) => Math.min(own, nearest[row]));
      return { centre, distances, cost: dot(distances, weights) };
    });
    const best = draws.reduce((a, b) => (b.cost < a.cost ? b : a));
    chosen.push(best.centre);
    nearest = best.distances;
    masses = nearest.map((distance, row) => weights[row] * (spread ? distance : Math.sign(distance)));
  }
  return chosen;
}

export const kMeans = defineStage({
  type: 'KMeans',
  summary: 'Finds k centres, and predicts the number of the nearest.',
  params: z.strictObject({
    ...clusterParams,
    weightCol,
    maxIter: z.int().min(0).default(20).describe('The most rounds of moving the centres.'),
    tol: z.number().min(0).default(1e-4).describe('It stops when no centre moves further than this.'),
    distanceMeasure,
    initMode: z
      .enum(['k-means||', 'random'])
      .default('k-means||')
      .describe('How the first centres are drawn: far apart, by k-means++, or evenly from the rows.'),
    initSteps: z.int().min(1).default(2).describe('It has no effect on one machine.'),
  }),
  state: z.strictObject({ centers: centres }),
  example: { k: 3 },
  ...nearestCentre,

  fit(frame, params, context) {
    const features = forDistanceMeasure(readFiniteFeatures(frame, params.featuresCol), params);
    const weights = readWeights(frame, params.weightCol) ?? new Float64Array(frame.length).fill(1);
    enforceLimit(ML_LIMITS.coefficients, params.k * features.width, 'The model');
    let centers = seedCentres(features, weights, params.k, params.initMode !== 'random', new Random(params.seed));
    if (centers.length < params.k) context.warn(`The rows have only ${counted(centers.length, 'distinct point')}`);

    for (let round = 1, moved = Number.POSITIVE_INFINITY; round <= params.maxIter && moved > params.tol; round++) {
      const { clusters } = nearestCentres(features, centers);
      const sums = new ClusterSums(centers.length, features.width).add(features, clusters, weights);
      moved = 0;
      centers = centers.map((before, cluster) => {
        const mean = sums.mean(cluster);
        if (!mean) return before;
        const after = params.distanceMeasure === 'cosine' ? unitVector(mean) : mean;
        moved = Math.max(moved, norm(after.map((value, slot) => value - before[slot])));
        return after;
      });
      context.progress(round / params.maxIter);
    }
    return { centers: centers.map((centre) => Array.from(centre)) };
  },
});
