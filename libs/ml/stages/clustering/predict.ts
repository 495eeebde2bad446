import { z } from 'zod';
import type { VectorColumn } from '../../../frame/index.ts';
import { nearestCentres, rememberedLengths } from '../../math/clusters.ts';
import { norm } from '../../math/moments.ts';
import { rowNorms, unitRows } from '../../math/row-norms.ts';
import type { Predictor, Transform } from '../../stage.ts';
import {
  checkState,
  doubles,
  failUnscorable,
  featuresCol,
  predictionCol,
  predictorWiring,
  seed,
  vectorInput,
  withPrediction,
} from '../shared/index.ts';

export const clusterParams = {
  featuresCol,
  predictionCol,
  k: z.int().min(2).max(100_000).default(2).describe('The number of clusters.'),
  seed,
};

export const distanceMeasure = z.enum(['euclidean', 'cosine']).default('euclidean').describe('What counts as near.');

export const centres = z.array(doubles).min(1);

interface Params {
  readonly featuresCol: string;
  readonly predictionCol: string;
  readonly distanceMeasure?: 'euclidean' | 'cosine';
}

export function unitVector(values: ArrayLike<number>): Float64Array {
  const length = norm(values) || 1;
  return Float64Array.from(values, (value) => value / length);
}

/** Between vectors of length 1, the nearest by cosine is also the nearest in space. */
export function forDistanceMeasure(features: VectorColumn, { distanceMeasure }: Params): VectorColumn {
  return distanceMeasure === 'cosine' ? unitRows(features, rowNorms(features, 2)) : features;
}

/** How every set of centres scores, however it was learned. */
export const nearestCentre = {
  wiring: predictorWiring,
  load(params: Params, state: { centers: number[][] }): Transform {
    const { length: width } = state.centers[0];
    checkState(
      state.centers.every(({ length }) => length === width),
      'the centres differ in length',
    );
    const centers = params.distanceMeasure === 'cosine' ? state.centers.map(unitVector) : state.centers;
    const lengths = rememberedLengths(centers);
    return (frame, verdicts) => {
      const features = vectorInput(frame, params.featuresCol, width);
      const { clusters } = nearestCentres(forDistanceMeasure(features, params), centers, lengths);
      failUnscorable(clusters, features, verdicts);
      return withPrediction(frame, params.predictionCol, clusters);
    };
  },
  predictor: ({ featuresCol, predictionCol, distanceMeasure }: Params): Predictor => ({
    task: 'clustering',
    featuresCol,
    predictionCol,
    distanceMeasure,
  }),
};
