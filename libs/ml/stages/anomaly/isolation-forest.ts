import { z } from 'zod';
import { counted, enforceLimit, quote, ScorelineError } from '../../../core/index.ts';
import { denseVector, type Frame, isNumeric, type NamedColumn, type VectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { interpolatedQuantile } from '../../math/quantile.ts';
import { defineStage, type FitContext } from '../../stage.ts';
import { type Forest, forestSchema } from '../../trees/forest.ts';
import { TREE_LIMITS } from '../../trees/limits.ts';
import { forestScorer } from '../../trees/scoring/scorer.ts';
import { BadRow, checkState, classifierParams, columnName, featuresCol, seed, vectorInput } from '../shared/index.ts';
import { growIsolationForest, type IsolationSettings } from './isolation-trees.ts';

/** YAML and JSON do not tell 1 from 1.0, as Python does. So 1 is always the share: everything. */
const countOrShare = z
  .number()
  .positive()
  .refine((value) => value <= 1 || Number.isInteger(value), 'must be a share up to 1, or a whole number');

const params = z.strictObject({
  featuresCol,
  labelCol: columnName
    .optional()
    .describe('A column that is 1 or true for a known anomaly. It only measures the model, which learns without it.'),
  predictionCol: columnName.default('prediction').describe('The column to write 1 to for an anomaly, and else 0.'),
  probabilityCol: classifierParams.probabilityCol.describe('The column to write `[1 - score, score]` to.'),
  scoreCol: columnName.default('anomalyScore').describe('The column to write the score to, which is from 0 to 1.'),
  nEstimators: z.int().min(1).default(100).describe('How many trees to grow.'),
  maxSamples: z
    .union([z.literal('auto'), countOrShare], { error: 'must be auto, a share up to 1, or a whole number' })
    .default('auto')
    .describe('The rows that each tree draws: a count, or a share up to 1. `auto` is 256, or all if there are fewer.'),
  contamination: z
    .union([z.literal('auto'), z.number().positive().max(0.5)], { error: 'must be auto, or a share up to 0.5' })
    .default('auto')
    .describe('The share of the training rows to flag, which sets the threshold. `auto` flags scores above 0.5.'),
  maxFeatures: countOrShare.default(1).describe('The features that each tree draws: a count, or a share up to 1.'),
  bootstrap: z.boolean().default(false).describe('Whether rows are drawn with replacement.'),
  seed,
});

type Params = z.output<typeof params>;

const AUTO_SAMPLES = 256;
/** The score of a row that is as hard to isolate as any in a sample with no structure. */
const AUTO_THRESHOLD = 0.5;

function settingsFor({ length, width }: VectorColumn, given: Params, { warn }: FitContext): IsolationSettings {
  const { nEstimators: trees, maxSamples, maxFeatures, bootstrap } = given;
  const countOf = (value: number, all: number): number => (value <= 1 ? Math.floor(value * all) : value);
  const asked = maxSamples === 'auto' ? Math.min(AUTO_SAMPLES, length) : countOf(maxSamples, length);
  if (asked > length) warn(`maxSamples is ${asked}, so each tree draws all ${counted(length, 'row')}`);
  const samples = Math.min(asked, length);
  if (samples < 2)
    throw new ScorelineError(
      'BAD_TRAINING_DATA',
      `Each tree would draw ${counted(samples, 'row')} of ${length}, but needs at least 2`,
    );
  const features = Math.max(1, countOf(maxFeatures, width));
  if (features > width)
    throw new ScorelineError('BAD_SPEC', `maxFeatures is ${features}, but the vector has ${counted(width, 'slot')}`);
  enforceLimit(TREE_LIMITS.size, trees * samples, 'nEstimators times maxSamples');
  enforceLimit(ML_LIMITS.denseCells, samples * features, "A tree's sample");
  return { trees, samples, features, bootstrap, seed: given.seed };
}

/** A label that means something else, such as scikit-learn's -1, would give metrics that are upside down. */
function checkLabel(frame: Frame, labelCol: string): void {
  const column = frame.column(labelCol);
  const advice = 'It must be 1 or true for an anomaly, and otherwise 0 or false. Compute that with WithColumn';
  if (!isNumeric(column))
    throw new ScorelineError('BAD_TRAINING_DATA', `The label ${quote(labelCol)} is not a number. ${advice}`);
  const row = column.values.findIndex((value) => value !== 0 && value !== 1 && !Number.isNaN(value));
  if (row >= 0) throw new BadRow(row, `The label ${quote(labelCol)} is ${column.values[row]}. ${advice}`);
}

function anomalyScorer(forest: Forest): (features: VectorColumn) => Float64Array {
  const scorer = forestScorer(forest);
  return (features) => {
    const [values] = scorer.sums(features);
    for (let row = 0; row < values.length; row++) values[row] = 2 ** (-forest.scale * values[row]);
    return values;
  };
}

export const isolationForest = defineStage({
  type: 'IsolationForest',
  summary: "Scores how unusual a row is, by how few random cuts isolate it. It is scikit-learn's, and needs no label.",
  params,
  /** The score is 2^(-scale × sum), and a row whose score is above `threshold` is an anomaly. */
  state: z.strictObject({ forest: forestSchema, threshold: z.number() }),
  example: { nEstimators: 50 },

  wiring: ({ featuresCol, labelCol, scoreCol, probabilityCol, predictionCol }) => ({
    derives: [scoreCol, probabilityCol, predictionCol].map((output) => ({ output, from: [featuresCol] })),
    fitsOn: labelCol === undefined ? [] : [labelCol],
  }),

  fit(frame, params, context) {
    if (params.labelCol !== undefined) checkLabel(frame, params.labelCol);
    const features = vectorInput(frame, params.featuresCol);
    const forest = growIsolationForest(features, settingsFor(features, params, context), context.progress);
    if (params.contamination === 'auto') return { forest, threshold: AUTO_THRESHOLD };
    const scores = anomalyScorer(forest)(features).sort();
    return { forest, threshold: interpolatedQuantile(scores, 1 - params.contamination) };
  },

  // The margin is the score's logarithm to base 2, since the score itself is no sum.
  margin: (_params, { forest }) => ({ kind: 'trees', forest, factor: -forest.scale }),

  load({ featuresCol, scoreCol, probabilityCol, predictionCol }, { forest, threshold }, wanted) {
    checkState(forest.link === 'identity' && forest.base.length === 1, 'the forest must give one path length');
    const isLength = (value: number): boolean => value >= 0;
    checkState(
      [forest.scale, ...forest.base].every(isLength) &&
        forest.trees.every(({ weight, leaves }) => isLength(weight) && leaves.every(isLength)),
      'a path length is negative',
    );
    const scoresOf = anomalyScorer(forest);
    return (frame) => {
      const scores = scoresOf(vectorInput(frame, featuresCol, forest.featureCount));
      const columns: NamedColumn[] = [];
      if (wanted(scoreCol)) columns.push([scoreCol, { type: 'double', values: scores }]);
      if (wanted(probabilityCol)) {
        const byClass = [scores.map((score) => 1 - score), scores];
        columns.push([probabilityCol, denseVector(probabilityCol, frame.length, byClass)]);
      }
      if (wanted(predictionCol))
        columns.push([predictionCol, { type: 'double', values: scores.map((score) => Number(score > threshold)) }]);
      return frame.with(columns);
    };
  },

  predictor: ({ featuresCol, labelCol, predictionCol, probabilityCol }) => ({
    task: 'classification',
    featuresCol,
    labelCol,
    predictionCol,
    probabilityCol,
    classCount: 2,
    detectsAnomalies: true,
  }),
});
