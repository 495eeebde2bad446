import type { Link } from '../forest.ts';
import { meanOver, type TrainingSet } from './rows.ts';

/** A loss for second-order boosting. `margins` has an array for each output. */
export interface Objective {
  readonly link: Link;
  /** The margins to start from. `baseScore` is in the units of a prediction. */
  start(data: TrainingSet, baseScore?: number): number[];
  /** Called once a round. Its result writes every row's gradient and hessian for one output. */
  derive(labels: Float64Array, margins: readonly Float64Array[]): (output: number, pairs: Float64Array) => void;
  /** One row's loss, up to a constant. Early stopping watches its mean. */
  loss(label: number, margins: readonly Float64Array[], row: number): number;
}

const LEAST_HESSIAN = 1e-16;
/** Keeps the start finite when a class is absent, or every label is zero. */
const LEAST_MEAN = 1e-6;

const meanLabel = ({ train, weights, labels }: TrainingSet): number => meanOver(train, weights, (row) => labels[row]);
const logStart: Objective['start'] = (data, baseScore) => [Math.log(baseScore ?? (meanLabel(data) || LEAST_MEAN))];

export const squaredError: Objective = {
  link: 'identity',
  start: (data, baseScore) => [baseScore ?? meanLabel(data)],
  derive:
    (labels, [margins]) =>
    (_, pairs) => {
      for (let row = 0; row < labels.length; row++) {
        pairs[2 * row] = margins[row] - labels[row];
        pairs[2 * row + 1] = 1;
      }
    },
  loss: (label, [margins], row) => (margins[row] - label) ** 2,
};

export const logisticLoss: Objective = {
  link: 'logistic',
  start(data, baseScore) {
    const share = Math.min(Math.max(baseScore ?? meanLabel(data), LEAST_MEAN), 1 - LEAST_MEAN);
    return [Math.log(share / (1 - share))];
  },
  derive:
    (labels, [margins]) =>
    (_, pairs) => {
      for (let row = 0; row < labels.length; row++) {
        const probability = 1 / (1 + Math.exp(-margins[row]));
        pairs[2 * row] = probability - labels[row];
        pairs[2 * row + 1] = Math.max(probability * (1 - probability), LEAST_HESSIAN);
      }
    },
  loss: (label, [margins], row) => softplus(margins[row]) - label * margins[row],
};

export function softplus(value: number): number {
  return Math.max(value, 0) + Math.log1p(Math.exp(-Math.abs(value)));
}

function logSumExp(margins: readonly Float64Array[], row: number): number {
  let top = Number.NEGATIVE_INFINITY;
  let sum = 0;
  for (const output of margins) top = Math.max(top, output[row]);
  for (const output of margins) sum += Math.exp(output[row] - top);
  return top + Math.log(sum);
}

export function softmaxLoss(classCount: number): Objective {
  return {
    link: 'softmax',
    start({ train, weights, labels }, baseScore) {
      if (baseScore !== undefined) return Array(classCount).fill(baseScore);
      const logShares = Array.from({ length: classCount }, (_, label) =>
        Math.log(meanOver(train, weights, (row) => Number(labels[row] === label)) + LEAST_MEAN),
      );
      const centre = logShares.reduce((sum, value) => sum + value) / classCount;
      return logShares.map((value) => value - centre);
    },
    derive(labels, margins) {
      // Taken before any class's tree moves its margins, since all the trees of a round start from the same point.
      const normalisers = labels.map((_, row) => logSumExp(margins, row));
      return (output, pairs) => {
        const own = margins[output];
        for (let row = 0; row < labels.length; row++) {
          const probability = Math.exp(own[row] - normalisers[row]);
          pairs[2 * row] = labels[row] === output ? probability - 1 : probability;
          pairs[2 * row + 1] = Math.max(2 * probability * (1 - probability), LEAST_HESSIAN);
        }
      };
    },
    loss: (label, margins, row) => logSumExp(margins, row) - margins[label][row],
  };
}

/** `maxDeltaStep` inflates the hessian, which keeps the steps short where counts are small. */
export function poissonLoss(maxDeltaStep: number): Objective {
  return {
    link: 'exp',
    start: logStart,
    derive:
      (labels, [margins]) =>
      (_, pairs) => {
        for (let row = 0; row < labels.length; row++) {
          pairs[2 * row] = Math.exp(margins[row]) - labels[row];
          pairs[2 * row + 1] = Math.exp(margins[row] + maxDeltaStep);
        }
      },
    loss: (label, [margins], row) => Math.exp(margins[row]) - label * margins[row],
  };
}

/** At power 2 this is the gamma loss. */
export function tweedieLoss(power: number): Objective {
  return {
    link: 'exp',
    start: logStart,
    derive:
      (labels, [margins]) =>
      (_, pairs) => {
        for (let row = 0; row < labels.length; row++) {
          const observed = labels[row] * Math.exp((1 - power) * margins[row]);
          const expected = Math.exp((2 - power) * margins[row]);
          pairs[2 * row] = expected - observed;
          pairs[2 * row + 1] = (2 - power) * expected - (1 - power) * observed;
        }
      },
    loss(label, [margins], row) {
      const integral = (exponent: number): number =>
        exponent === 0 ? margins[row] : Math.exp(exponent * margins[row]) / exponent;
      return integral(2 - power) - label * integral(1 - power);
    },
  };
}
