/* Stages that give scores for a later stage to turn into a prediction. */
import { z } from 'zod';
import { denseVector, slotValues } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { denseParts } from '../features/slots.ts';
import { checkState, columnName, doubles, inputCol, outputCol, pairWiring, vectorInput } from '../shared/index.ts';
import { affineShape, loadAffine } from './affine.ts';

export const ACTIVATIONS = {
  identity() {},
  relu(values) {
    for (let row = 0; row < values.length; row++) values[row] = Math.max(values[row], 0);
  },
  tanh(values) {
    for (let row = 0; row < values.length; row++) values[row] = Math.tanh(values[row]);
  },
  logistic(values) {
    for (let row = 0; row < values.length; row++) values[row] = 1 / (1 + Math.exp(-values[row]));
  },
} satisfies Record<string, (values: Float64Array) => void>;

export const denseLayer = defineStage({
  type: 'DenseLayer',
  summary: 'Multiplies a vector by a matrix, and applies an activation: a layer of an MLP, or a projection.',
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({ ...affineShape, activation: z.enum(['identity', 'relu', 'tanh', 'logistic']) }),
  example: { inputCol: 'features', outputCol: 'hidden' },
  wiring: pairWiring,
  load({ inputCol, outputCol }, state) {
    const { width, apply } = loadAffine(state);
    return (frame) => {
      const outputs = apply(vectorInput(frame, inputCol, width));
      for (const values of outputs) ACTIVATIONS[state.activation](values);
      return frame.with([[outputCol, denseVector(outputCol, frame.length, outputs)]]);
    };
  },
});

export const gaussianLikelihood = defineStage({
  type: 'GaussianLikelihood',
  summary: "Gives each class's joint log-likelihood under Gaussian naive Bayes.",
  params: z.strictObject({ inputCol, outputCol }),
  state: z.strictObject({ priors: doubles, means: z.array(doubles).min(1), variances: z.array(doubles) }),
  example: { inputCol: 'features', outputCol: 'likelihoods' },
  wiring: pairWiring,
  load({ inputCol, outputCol }, { priors, means, variances }) {
    const { length: width } = means[0];
    const aligned = [means, variances].every(
      (rows) => rows.length === priors.length && rows.every(({ length }) => length === width),
    );
    checkState(aligned, 'each class needs a prior, and a mean and a variance for each feature');
    const constants = priors.map(
      (prior, at) => Math.log(prior) - 0.5 * variances[at].reduce((sum, own) => sum + Math.log(2 * Math.PI * own), 0),
    );
    return (frame) => {
      const slots = denseParts(vectorInput(frame, inputCol, width));
      const likelihoods = constants.map((constant, at) => {
        const sums = new Float64Array(frame.length);
        for (const [slot, { values }] of slots.entries()) {
          const [mean, variance] = [means[at][slot], variances[at][slot]];
          for (let row = 0; row < sums.length; row++)
            sums[row] += ((values[row] - mean) * (values[row] - mean)) / variance;
        }
        for (let row = 0; row < sums.length; row++) sums[row] = constant - 0.5 * sums[row];
        return sums;
      });
      return frame.with([[outputCol, denseVector(outputCol, frame.length, likelihoods)]]);
    };
  },
});

export const vectorMean = defineStage({
  type: 'VectorMean',
  summary: 'Takes the weighted mean of several vectors, slot by slot, as soft voting does.',
  params: z.strictObject({ inputCols: z.array(columnName).min(1).describe('Vectors of one width.'), outputCol }),
  state: z.strictObject({ weights: doubles }),
  example: { inputCols: ['features', 'features'], outputCol: 'mean' },
  wiring: ({ inputCols, outputCol }) => ({ derives: [{ output: outputCol, from: inputCols }] }),
  load({ inputCols, outputCol }, { weights }) {
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    checkState(weights.length === inputCols.length && total > 0, 'each vector needs a weight');
    return (frame) => {
      const { width } = vectorInput(frame, inputCols[0]);
      const vectors = inputCols.map((name) => vectorInput(frame, name, width));
      const means = Array.from({ length: width }, (_, slot) => {
        const sums = new Float64Array(frame.length);
        for (const [at, vector] of vectors.entries()) {
          const values = slotValues(vector, slot);
          for (let row = 0; row < sums.length; row++) sums[row] += weights[at] * values[row];
        }
        for (let row = 0; row < sums.length; row++) sums[row] /= total;
        return sums;
      });
      return frame.with([[outputCol, denseVector(outputCol, frame.length, means)]]);
    };
  },
});
