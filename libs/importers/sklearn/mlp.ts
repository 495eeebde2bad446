import { type Builder, type PredictorConverter, Unsupported } from './builder.ts';
import type { Estimator } from './estimator.ts';
import { singleLabelClasses } from './linear.ts';
import type { Input } from './matrix.ts';

/** The last layer's results, before its activation. */
function scoresOf(network: Estimator, input: Input, builder: Builder): { scoresCol: string; width: number } {
  const layers = network.list('coefs_').map((weights) => network.toRows(weights));
  const biases = network.list('intercepts_').map((own) => network.toNumbers(own));
  let scoresCol = builder.vector(builder.read(input, network, layers[0].length));
  for (const [at, byInput] of layers.entries()) {
    const coefficients = byInput[0].map((_, unit) => byInput.map((weights) => weights[unit]));
    const activation = at < layers.length - 1 ? network.text('activation') : 'identity';
    scoresCol = builder.write(
      'DenseLayer',
      { inputCol: scoresCol },
      { coefficients, intercepts: biases[at], activation },
    );
  }
  return { scoresCol, width: biases[layers.length - 1].length };
}

const classifier: PredictorConverter = (network, input, builder) => {
  const { scoresCol, width } = scoresOf(network, input, builder);
  const state = { width, rule: { link: width > 1 ? 'softmax' : 'logistic' } };
  const found = builder.classifier('ScoreClassifier', scoresCol, state, singleLabelClasses(network));
  return { ...found, decisionCol: undefined };
};

const regressor: PredictorConverter = (network, input, builder) => {
  const { scoresCol, width } = scoresOf(network, input, builder);
  if (width > 1) throw new Unsupported(`${network.name} with several outputs`);
  return builder.regressor('ScoreRegressor', scoresCol, { link: network.text('out_activation_') });
};

export const MLPS: Readonly<Record<string, PredictorConverter>> = {
  MLPClassifier: classifier,
  MLPRegressor: regressor,
};
