import { z } from 'zod';
import { enforceLimit } from '../../../core/index.ts';
import { denseVector, NUMBER_BYTES } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import {
  bestClass,
  checkState,
  checkThresholds,
  classifierParams,
  describeClassifier,
  failUnscorable,
  predictorWiring,
  softmax,
  vectorInput,
  withClassification,
} from '../shared/index.ts';
import { type Affine, affineShape, loadAffine } from '../sklearn/affine.ts';
import { ACTIVATIONS } from '../sklearn/layers.ts';

const classCountOf = (layers: readonly Affine[]): number => layers[layers.length - 1].intercepts.length;

export const multilayerPerceptron = defineStage({
  type: 'MultilayerPerceptronClassifier',
  summary: 'Predicts a class with a neural network of sigmoid layers, and a softmax at the end.',
  params: z.strictObject(classifierParams),
  state: z.strictObject({ layers: z.array(z.strictObject(affineShape)).min(1) }),
  example: {},
  wiring: predictorWiring,

  load(params, { layers }, wanted) {
    const [first, ...later] = layers.map(loadAffine);
    checkState(
      later.every(({ width }, before) => width === layers[before].intercepts.length),
      'each layer must read the outputs of the one before',
    );
    enforceLimit(ML_LIMITS.classes, classCountOf(layers), 'The model');
    checkThresholds(params.thresholds, classCountOf(layers));
    const units = layers.reduce((sum, { intercepts }) => sum + intercepts.length, 0);
    return (frame, verdicts) => {
      const features = vectorInput(frame, params.featuresCol, first.width);
      // The hidden layers are in no column, so nothing else counts them.
      verdicts.budget?.hold(NUMBER_BYTES * units * frame.length);
      let scores = first.apply(features);
      for (const layer of later) {
        for (const values of scores) ACTIVATIONS.logistic(values);
        scores = layer.apply(denseVector('hidden', frame.length, scores));
      }
      const probability = softmax(scores);
      failUnscorable(probability[0], features, verdicts);
      const prediction = params.thresholds ? undefined : bestClass(scores);
      return withClassification(frame, params, wanted, { probability, prediction, raw: () => scores });
    };
  },

  predictor: (params, { layers }) => describeClassifier(params, classCountOf(layers)),
});
