/* Transformers that make new features out of numbers. */
import { enforceLimit } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import type { TransformerConverter } from './builder.ts';
import { FLOAT32_DTYPES } from './estimator.ts';
import { namesOf } from './matrix.ts';

/** By degree and then in lexical order, as scikit-learn has them. */
function polynomialTerms(width: number, lowest: number, highest: number, repeats: boolean): number[][] {
  const terms: number[][] = [];
  let factors = 0;
  let level: number[][] = [[]];
  for (let degree = 1; degree <= highest && level.length > 0; degree++) {
    const next: number[][] = [];
    for (const term of level)
      for (let slot = degree === 1 ? 0 : term[degree - 2] + Number(!repeats); slot < width; slot++) {
        factors += degree;
        enforceLimit(IMPORT_LIMITS.factors, factors, 'PolynomialFeatures');
        next.push([...term, slot]);
      }
    level = next;
    if (degree >= lowest) for (const term of level) terms.push(term);
  }
  return terms;
}

const polynomialFeatures: TransformerConverter = (transformer, input, builder) => {
  const width = transformer.number('n_features_in_', 'n_input_features_');
  const matrix = builder.read(input, transformer, width);
  const degrees = transformer.numbers('degree');
  const [lowest, highest] = degrees.length === 2 ? degrees : [0, degrees[0]];
  const terms = [
    ...(transformer.flag('include_bias') ? [[]] : []),
    ...polynomialTerms(width, lowest, highest, !transformer.flag('interaction_only')),
  ];
  const names = terms.map((term) => term.map((slot) => matrix.features[slot].name).join(' × ') || '1');
  return builder.map('SlotProducts', builder.vector(matrix), { width, terms }, names, matrix.sparse);
};

const binsDiscretizer: TransformerConverter = (discretizer, input, builder) => {
  const edges = discretizer.list('bin_edges_').map((own) => discretizer.toNumbers(own).slice(1, -1));
  const read = builder.read(input, discretizer, edges.length);
  const matrix = FLOAT32_DTYPES.test(discretizer.dtype('dtype'))
    ? builder.elementwise(read, [{ op: 'float32' }], { range: 'float32' })
    : read;
  const encoding = discretizer.text('encode');
  const oneHot = encoding !== 'ordinal';
  const names = namesOf(matrix).flatMap((name, slot) =>
    oneHot ? Array.from({ length: edges[slot].length + 1 }, (_, bin) => `${name}[${bin}]`) : name,
  );
  const state = { edges, oneHot, tolerant: discretizer.isBefore(1, 1) };
  return builder.map('SlotBins', builder.vector(matrix), state, names, encoding === 'onehot');
};

const projection: TransformerConverter = (transformer, input, builder) => {
  const components = transformer.rows('components_');
  const matrix = builder.read(input, transformer, components[0].length);
  const variances = transformer.flag('whiten') ? transformer.numbers('explained_variance_') : undefined;
  const coefficients = components.map((row, at) => {
    const scale = variances ? Math.max(Math.sqrt(variances[at]), Number.EPSILON) : 1;
    return row.map((value) => value / scale);
  });
  const mean = transformer.has('mean_') ? transformer.numbers('mean_') : undefined;
  // Centring first loses no digits to a large mean, but it would fill a sparse matrix in.
  const centresFirst = mean && !matrix.sparse;
  const centred = centresFirst ? builder.elementwise(matrix, [{ op: 'subtract', operands: mean }], {}) : matrix;
  const intercepts = coefficients.map((row) =>
    mean && !centresFirst ? -row.reduce((sum, value, slot) => sum + value * mean[slot], 0) : 0,
  );
  const names = components.map((_, at) => `${transformer.name}[${at}]`);
  return builder.map(
    'DenseLayer',
    builder.vector(centred),
    { coefficients, intercepts, activation: 'identity' },
    names,
  );
};

export const PROJECTIONS: Readonly<Record<string, TransformerConverter>> = {
  PolynomialFeatures: polynomialFeatures,
  KBinsDiscretizer: binsDiscretizer,
  PCA: projection,
  IncrementalPCA: projection,
  TruncatedSVD: projection,
};
