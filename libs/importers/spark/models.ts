import { z } from 'zod';
import { ScorelineError } from '../../core/index.ts';
import { convertBisectingKMeans } from './bisecting-k-means.ts';
import { BOOSTER_CONVERTERS } from './boosters.ts';
import { dataOf, givenType, paramOf, pickParams, type SparkConverter } from './converter.ts';
import { double, doubles, sparkVector } from './linear-algebra.ts';
import { oneVsRestConverter } from './one-vs-rest.ts';
import { PREDICTOR_CONVERTERS } from './predictors.ts';
import type { SavedStage } from './saved.ts';
import { TEXT_CONVERTERS } from './text.ts';

const COLUMNS = ['featuresCol', 'labelCol', 'predictionCol'];

async function linearModel(saved: SavedStage) {
  const { intercept, coefficients } = await dataOf(saved, { intercept: double, coefficients: sparkVector });
  return { state: { coefficients: [coefficients], intercepts: [intercept] }, width: coefficients.length };
}

/** Spark keeps all the layers in one vector: each one's matrix by columns, and then its intercepts. */
function unpackLayers(sizes: readonly number[], weights: readonly number[]) {
  const shapes = sizes.slice(1).map((outputs, at) => ({ inputs: sizes[at], outputs }));
  const needed = shapes.reduce((sum, { inputs, outputs }) => sum + (inputs + 1) * outputs, 0);
  if (needed !== weights.length)
    throw new ScorelineError('BAD_MODEL', `The network has ${weights.length} weights, but its layers need ${needed}`);
  let end = 0;
  return shapes.map(({ inputs, outputs }) => {
    const start = end;
    end += (inputs + 1) * outputs;
    const coefficients = Array.from({ length: outputs }, (_, output) =>
      Array.from({ length: inputs }, (_, input) => weights[start + input * outputs + output]),
    );
    return { coefficients, intercepts: weights.slice(end - outputs, end) };
  });
}

const CLASSIFIERS: Readonly<Record<string, SparkConverter>> = {
  LinearSVCModel: async (saved) => ({
    type: 'LinearSVC',
    params: {
      ...pickParams(saved, ...COLUMNS, 'rawPredictionCol'),
      threshold: paramOf(saved, 'threshold', double.default(0)),
    },
    ...(await linearModel(saved)),
  }),

  async MultilayerPerceptronClassificationModel(saved) {
    const sizes = z.array(z.int().min(1)).min(2);
    // The layers were data until Spark 3.0 made them a parameter.
    const data = await dataOf(saved, { layers: sizes.optional(), weights: sparkVector });
    const layers = data.layers ?? paramOf(saved, 'layers', sizes);
    return {
      type: 'MultilayerPerceptronClassifier',
      params: pickParams(saved, ...COLUMNS, 'probabilityCol', 'rawPredictionCol', 'thresholds'),
      state: { layers: unpackLayers(layers, data.weights) },
      width: layers[0],
    };
  },
};

export const MODEL_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  ...CLASSIFIERS,
  OneVsRestModel: oneVsRestConverter({
    ...PREDICTOR_CONVERTERS,
    ...TEXT_CONVERTERS,
    ...BOOSTER_CONVERTERS,
    ...CLASSIFIERS,
  }),
  BisectingKMeansModel: convertBisectingKMeans,

  async GeneralizedLinearRegressionModel(saved) {
    const word = z.string().toLowerCase().optional();
    const params = {
      ...pickParams(saved, ...COLUMNS, 'variancePower', 'linkPower', 'offsetCol', 'linkPredictionCol'),
      family: paramOf(saved, 'family', word),
      link: paramOf(saved, 'link', word),
    };
    return { type: 'GeneralizedLinearRegression', params, ...(await linearModel(saved)) };
  },

  /** Its feature is a number or a slot of a vector. Where it comes straight from the data, Spark did not save which. */
  async IsotonicRegressionModel(saved, upstream) {
    const name = paramOf(saved, 'featuresCol', z.string().default('features'));
    const slot = paramOf(saved, 'featureIndex', z.int().default(0));
    return {
      type: 'IsotonicRegression',
      params: pickParams(saved, ...COLUMNS, 'featureIndex'),
      state: await dataOf(saved, { boundaries: doubles, predictions: doubles }),
      readsVector: !givenType(upstream, name) && (slot > 0 || upstream.options.features !== undefined),
    };
  },
};
