/* Transformers that give one feature for each that they are given. */
import type { ElementwiseStep, Operation } from '../../ml/index.ts';
import { PyGlobal } from '../python/index.ts';
import { type Accepts, ANY_VALUE, type TransformerConverter, Unsupported } from './builder.ts';
import { describe } from './estimator.ts';
import { type Matrix, namesOf } from './matrix.ts';

const SCALERS_ACCEPT: Accepts = { missing: true };

const step = (op: Operation, operands: number[]): ElementwiseStep => ({ op, operands });

/** A sparse matrix is multiplied by the inverse, which rounds differently. */
function division(scales: number[], { sparse }: Matrix): ElementwiseStep {
  if (!sparse) return step('divide', scales);
  return step(
    'multiply',
    scales.map((scale) => 1 / scale),
  );
}

const clipping = ([low, high]: readonly number[]): ElementwiseStep[] => [
  step('atLeast', [low]),
  step('atMost', [high]),
];

/** `centreKey` and `scale_` apply only where their settings are on. */
function centringScaler(centres: string, centreKey: string, scales: string): TransformerConverter {
  return (scaler, input, builder) => {
    const centre = scaler.flag(centres) ? scaler.numbers(centreKey) : undefined;
    const scale = scaler.flag(scales) ? scaler.numbers('scale_') : undefined;
    const width = (centre ?? scale)?.length;
    if (width === undefined)
      return builder.whenRead(input, scaler, (matrix) => builder.elementwise(matrix, [], SCALERS_ACCEPT));
    const matrix = builder.read(input, scaler, width);
    const steps = [...(centre ? [step('subtract', centre)] : []), ...(scale ? [division(scale, matrix)] : [])];
    return builder.elementwise(matrix, steps, SCALERS_ACCEPT);
  };
}

const minMaxScaler: TransformerConverter = (scaler, input, builder) => {
  const scale = scaler.numbers('scale_');
  const steps = [step('multiply', scale), step('add', scaler.numbers('min_'))];
  if (scaler.flag('clip')) steps.push(...clipping(scaler.numbers('feature_range')));
  return builder.elementwise(builder.read(input, scaler, scale.length), steps, SCALERS_ACCEPT);
};

const maxAbsScaler: TransformerConverter = (scaler, input, builder) => {
  const scale = scaler.numbers('scale_');
  const matrix = builder.read(input, scaler, scale.length);
  const steps = [division(scale, matrix), ...(scaler.flag('clip') ? clipping([-1, 1]) : [])];
  return builder.elementwise(matrix, steps, SCALERS_ACCEPT);
};

const powerTransformer: TransformerConverter = (transformer, input, builder) => {
  const powers = transformer.numbers('lambdas_');
  const isBoxCox = transformer.text('method') === 'box-cox';
  const powered = builder.elementwise(
    builder.read(input, transformer, powers.length),
    [step(isBoxCox ? 'boxCox' : 'yeoJohnson', powers)],
    { missing: true, range: isBoxCox ? 'positive' : 'finite' },
  );
  return transformer.flag('standardize') ? builder.transform(transformer.get('_scaler'), powered) : powered;
};

const binarizer: TransformerConverter = (transformer, input, builder) =>
  builder.whenRead(input, transformer, (matrix) =>
    builder.elementwise(matrix, [step('above', transformer.numbers('threshold'))], {}),
  );

const NORMS = new Map([
  ['l1', 1],
  ['l2', 2],
  ['max', Number.POSITIVE_INFINITY],
]);

const normalizer: TransformerConverter = (transformer, input, builder) => {
  const norm = transformer.text('norm');
  const p = NORMS.get(norm);
  if (p === undefined) throw transformer.damaged('has an unknown norm');
  if (norm === 'max' && transformer.isBefore(0, 23))
    throw new Unsupported("Normalizer with norm='max' from before 0.23, which did not take absolute values");
  return builder.whenRead(input, transformer, (matrix) =>
    builder.map('Normalizer', builder.vector(matrix), {}, namesOf(matrix), matrix.sparse, { p }),
  );
};

const NUMPY_FUNCTIONS = new Map<string, Operation>([
  ...(
    [
      ...['log', 'log1p', 'log2', 'log10', 'exp', 'expm1', 'sqrt', 'cbrt', 'square', 'reciprocal', 'negative'],
      ...['sign', 'floor', 'ceil', 'trunc', 'sin', 'cos', 'tanh', 'arctan', 'arcsinh'],
    ] as const
  ).map((name): [string, Operation] => [name, name]),
  ['absolute', 'abs'],
  ['fabs', 'abs'],
]);

const functionTransformer: TransformerConverter = (transformer, input, builder) => {
  const func = transformer.find('func');
  const op = func instanceof PyGlobal && func.module === 'numpy' ? NUMPY_FUNCTIONS.get(func.name) : undefined;
  if (func !== null && !op) throw new Unsupported(`FunctionTransformer of ${describe(func)}`);
  const keywords = transformer.find('kw_args');
  if (keywords instanceof Map && keywords.size > 0) throw new Unsupported('FunctionTransformer with kw_args');
  const validates = transformer.flag('validate');
  return builder.whenRead(input, transformer, (matrix) => {
    // This is also how 'passthrough' is saved, and that must leave text as text.
    if (!op && !validates) return matrix;
    return builder.elementwise(matrix, op ? [{ op }] : [], validates ? {} : ANY_VALUE);
  });
};

export const SCALERS: Readonly<Record<string, TransformerConverter>> = {
  StandardScaler: centringScaler('with_mean', 'mean_', 'with_std'),
  RobustScaler: centringScaler('with_centering', 'center_', 'with_scaling'),
  MinMaxScaler: minMaxScaler,
  MaxAbsScaler: maxAbsScaler,
  PowerTransformer: powerTransformer,
  Binarizer: binarizer,
  Normalizer: normalizer,
  FunctionTransformer: functionTransformer,
};
