import { denseVector, type Frame, type NamedColumn } from '../../../frame/index.ts';
import type { Predictor } from '../../stage.ts';
import { type ClassifierParams, classifierParams, type RegressorParams } from './params.ts';

/** One array a class, each with a value for every row. */
export type ByClass = readonly Float64Array[];

const { probabilityCol: _probability, thresholds: _thresholds, ...withoutProbability } = classifierParams;

/** Spread into the params of a classifier that has raw scores, but no probabilities. */
export const rawClassifierParams = withoutProbability;

type AnyClassifierParams = Omit<ClassifierParams, 'probabilityCol'> & { readonly probabilityCol?: string };

/** The first class with the largest score, after dividing by its threshold if there are thresholds. */
export function bestClass(scores: ByClass, thresholds?: readonly number[]): Float64Array {
  const best = new Float64Array(scores[0].length);
  for (let row = 0; row < best.length; row++) {
    let top = Number.NEGATIVE_INFINITY;
    for (let index = 0; index < scores.length; index++) {
      const score = thresholds ? scores[index][row] / thresholds[index] : scores[index][row];
      if (score > top) {
        top = score;
        best[row] = index;
      }
    }
  }
  return best;
}

/** Both classes' probabilities, where that of class 1 is 1 / (1 + exp(-scale × margin)). */
export function logistic(margins: Float64Array, scale = 1): ByClass {
  const negative = new Float64Array(margins.length);
  const positive = new Float64Array(margins.length);
  for (let row = 0; row < margins.length; row++) {
    positive[row] = 1 / (1 + Math.exp(-scale * margins[row]));
    negative[row] = 1 - positive[row];
  }
  return [negative, positive];
}

export function softmax(margins: ByClass): ByClass {
  const probabilities = margins.map(({ length }) => new Float64Array(length));
  for (let row = 0; row < margins[0].length; row++) {
    let top = Number.NEGATIVE_INFINITY;
    let sum = 0;
    for (let index = 0; index < margins.length; index++) top = Math.max(top, margins[index][row]);
    for (let index = 0; index < margins.length; index++) {
      const margin = margins[index][row];
      // A special case, so that an infinite margin takes all the probability.
      probabilities[index][row] = margin === top ? 1 : Math.exp(margin - top);
      sum += probabilities[index][row];
    }
    for (let index = 0; index < margins.length; index++) probabilities[index][row] /= sum;
  }
  return probabilities;
}

/** A binary classifier's raw output: (-margin, margin). */
export function binaryRawScores(margins: Float64Array): ByClass {
  return [margins.map((margin) => -margin), margins];
}

export interface Classification {
  readonly probability: ByClass;
  /** Called only when the column is wanted, which in a stream it rarely is. */
  raw(): ByClass;
  /** By default the {@link bestClass} of the probabilities, under the stage's thresholds. */
  readonly prediction?: Float64Array;
}

/** The frame with whichever of a classifier's three columns are wanted. */
export function withClassification(
  frame: Frame,
  params: AnyClassifierParams,
  wanted: (output: string) => boolean,
  { probability, raw, prediction }: Classification,
): Frame {
  const { rawPredictionCol, probabilityCol, predictionCol, thresholds } = params;
  const columns: NamedColumn[] = [];
  if (wanted(rawPredictionCol)) columns.push([rawPredictionCol, denseVector(rawPredictionCol, frame.length, raw())]);
  if (probabilityCol !== undefined && wanted(probabilityCol))
    columns.push([probabilityCol, denseVector(probabilityCol, frame.length, probability)]);
  if (wanted(predictionCol))
    columns.push([predictionCol, { type: 'double', values: prediction ?? bestClass(probability, thresholds) }]);
  return frame.with(columns);
}

export function withPrediction(frame: Frame, predictionCol: string, values: Float64Array): Frame {
  return frame.with([[predictionCol, { type: 'double', values }]]);
}

/** The part of a regressor's {@link Predictor} that its params settle. */
export function describeRegressor({ featuresCol, predictionCol, labelCol }: RegressorParams): Predictor {
  return { task: 'regression', featuresCol, predictionCol, labelCol };
}

export function describeClassifier(params: AnyClassifierParams, classCount: number): Predictor {
  return { ...describeRegressor(params), task: 'classification', probabilityCol: params.probabilityCol, classCount };
}
