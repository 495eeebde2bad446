import { z } from 'zod';
import { RowSelection, rowRange, type VectorColumn, type Verdicts } from '../../../frame/index.ts';
import { nearestCentres, rememberedLengths } from '../../math/clusters.ts';
import { rowNorms } from '../../math/row-norms.ts';
import { defineStage } from '../../stage.ts';
import {
  checkState,
  failUnscorable,
  featuresCol,
  predictionCol,
  vectorInput,
  withPrediction,
} from '../shared/index.ts';
import { centres, distanceMeasure, forDistanceMeasure, nearestCentre, unitVector } from './predict.ts';

/** The root is node 0. A leaf has no children, and only a leaf's cluster is read. */
const stateSchema = z.strictObject({
  centers: centres,
  children: z.array(z.array(z.int())),
  clusters: z.array(z.int()),
});

function checkTree({ centers, children, clusters }: z.output<typeof stateSchema>): void {
  const { length } = centers;
  checkState(
    children.length === length &&
      clusters.length === length &&
      centers.every((own) => own.length === centers[0].length),
    'each node needs its children, its cluster and a centre of the same length',
  );
  const all = children.flat();
  checkState(
    children.every((own, node) => own.every((child) => child > node && child < length)) &&
      new Set(all).size === all.length,
    'its nodes are not a tree',
  );
}

/** Spark raises an error for such a row. */
function failZeroRows(features: VectorColumn, verdicts: Verdicts): void {
  for (const [row, norm] of rowNorms(features, 2).entries())
    if (norm === 0)
      verdicts.fail(row, 'INVALID_VALUE', 'The row cannot be scored: its features are all 0, and so have no cosine');
}

export const bisectingKMeans = defineStage({
  type: 'BisectingKMeans',
  summary: 'Predicts a cluster by descending a tree of centres, to the nearer child at each step.',
  params: z.strictObject({ featuresCol, predictionCol, distanceMeasure }),
  state: stateSchema,
  example: {},
  wiring: nearestCentre.wiring,
  predictor: nearestCentre.predictor,

  load(params, state) {
    checkTree(state);
    const { children, clusters } = state;
    const isCosine = params.distanceMeasure === 'cosine';
    const centers = isCosine ? state.centers.map(unitVector) : state.centers;
    const lengths = rememberedLengths(centers);
    return (frame, verdicts) => {
      const features = vectorInput(frame, params.featuresCol, centers[0].length);
      if (isCosine) failZeroRows(features, verdicts);
      const points = forDistanceMeasure(features, params);
      const predictions = new Float64Array(frame.length).fill(Number.NaN);
      // Each holds some rows, and the nodes that they choose between. A row with no nearest node goes no further.
      const pending = [{ rows: rowRange(0, frame.length), nodes: children[0].length > 0 ? children[0] : [0] }];
      for (let next = pending.pop(); next; next = pending.pop()) {
        const { rows, nodes } = next;
        const nearest = nearestCentres(
          rows.length === frame.length ? points : new RowSelection(rows).column(points),
          nodes.map((node) => centers[node]),
          nodes.map((node) => lengths[node]),
        ).clusters;
        for (const [choice, node] of nodes.entries()) {
          const own = rows.filter((_, at) => nearest[at] === choice);
          if (children[node].length === 0) for (const row of own) predictions[row] = clusters[node];
          else if (own.length > 0) pending.push({ rows: own, nodes: children[node] });
        }
      }
      failUnscorable(predictions, features, verdicts);
      return withPrediction(frame, params.predictionCol, predictions);
    };
  },
});
