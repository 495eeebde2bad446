import { z } from 'zod';
import { ScorelineError } from '../../core/index.ts';
import { type SparkEnsemble, type SparkNode, type SparkTreeType, sparkTreeState } from '../../ml/index.ts';
import { dataOf, pickParams, type SparkConverter } from './converter.ts';
import { double, doubles, expandCenters, savedCenter, sparkMatrix, sparkVector } from './linear-algebra.ts';
import type { SavedStage } from './saved.ts';

const REGRESSOR = ['featuresCol', 'labelCol', 'predictionCol'];
const CLASSIFIER = [...REGRESSOR, 'probabilityCol', 'rawPredictionCol', 'thresholds'];

const node = z.object({
  id: z.int(),
  prediction: double,
  impurityStats: doubles,
  gain: double,
  leftChild: z.int(),
  rightChild: z.int(),
  split: z.object({
    featureIndex: z.int(),
    leftCategoriesOrThreshold: doubles.nullish().transform((values) => values ?? []),
    numCategories: z.int(),
  }),
});

/** Spark 4.1.0 wrote these columns with no names. */
const treeWeight = z.union([
  z.object({ treeID: z.int(), weights: double }),
  z.object({ _1: z.int(), _3: double }).transform(({ _1, _3 }) => ({ treeID: _1, weights: _3 })),
]);

const lacks = (saved: SavedStage, what: string): ScorelineError =>
  new ScorelineError('BAD_MODEL', `${saved.name} lacks ${what}. Copy all of its part files`);

async function readEnsemble(saved: SavedStage): Promise<SparkEnsemble['trees']> {
  const weights = await saved.rows(treeWeight, 'treesMetadata');
  const trees = new Map(
    weights
      .sort((a, b) => a.treeID - b.treeID)
      .map(({ treeID, weights }) => [treeID, { weight: weights, nodes: [] as SparkNode[] }]),
  );
  for (const { treeID, nodeData } of await saved.rows(z.object({ treeID: z.int(), nodeData: node }))) {
    const tree = trees.get(treeID);
    if (!tree) throw lacks(saved, `the weight of tree ${treeID}`);
    tree.nodes.push(nodeData);
  }
  if (trees.size !== (saved.numTrees ?? trees.size)) throw lacks(saved, 'some of its trees');
  return [...trees.values()];
}

const treeModel =
  (type: SparkTreeType): SparkConverter =>
  async (saved) => {
    const { numFeatures = 1, numClasses } = saved;
    const trees = type.startsWith('DecisionTree')
      ? [{ weight: 1, nodes: await saved.rows(node) }]
      : await readEnsemble(saved);
    return {
      type,
      params: pickParams(saved, ...(type.endsWith('Classifier') ? CLASSIFIER : REGRESSOR)),
      state: sparkTreeState(type, { numFeatures, numClasses, trees }),
      width: numFeatures,
    };
  };

export const PREDICTOR_CONVERTERS: Readonly<Record<string, SparkConverter>> = {
  DecisionTreeClassificationModel: treeModel('DecisionTreeClassifier'),
  DecisionTreeRegressionModel: treeModel('DecisionTreeRegressor'),
  RandomForestClassificationModel: treeModel('RandomForestClassifier'),
  RandomForestRegressionModel: treeModel('RandomForestRegressor'),
  GBTClassificationModel: treeModel('GBTClassifier'),
  GBTRegressionModel: treeModel('GBTRegressor'),

  async LogisticRegressionModel(saved) {
    const data = await dataOf(saved, { interceptVector: sparkVector, coefficientMatrix: sparkMatrix });
    return {
      type: 'LogisticRegression',
      params: pickParams(saved, ...CLASSIFIER, 'threshold'),
      state: { coefficients: data.coefficientMatrix, intercepts: data.interceptVector },
      width: data.coefficientMatrix[0].length,
    };
  },

  async LinearRegressionModel(saved) {
    const { intercept, coefficients } = await dataOf(saved, { intercept: double, coefficients: sparkVector });
    const state = { coefficients: [coefficients], intercepts: [intercept] };
    return { type: 'LinearRegression', params: pickParams(saved, ...REGRESSOR), state, width: coefficients.length };
  },

  async KMeansModel(saved) {
    const rows = await saved.rows(z.object({ clusterIdx: z.int(), clusterCenter: savedCenter }));
    rows.sort((a, b) => a.clusterIdx - b.clusterIdx);
    const centers = expandCenters(
      rows.map(({ clusterCenter }) => clusterCenter),
      saved.name,
    );
    if (rows.some(({ clusterIdx }, index) => clusterIdx !== index)) throw lacks(saved, 'some of its centres');
    const params = pickParams(saved, 'featuresCol', 'predictionCol', 'k', 'distanceMeasure');
    return { type: 'KMeans', params, state: { centers }, width: centers[0].length };
  },
};
