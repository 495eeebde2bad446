import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { type Column, type Frame, nameKey, type Verdicts } from '../../../frame/index.ts';
import type { Transform, Wiring } from '../../stage.ts';

export const columnName = z.string().min(1);

export const inputCol = columnName.describe('The column to read.');
export const outputCol = columnName.describe('The column to write.');
export const featuresCol = columnName.default('features').describe('The vector of features.');
export const labelCol = columnName.default('label').describe('The column to learn to predict.');
export const weightCol = columnName.optional().describe("Each row's weight. Without it, every row has weight 1.");
export const predictionCol = columnName.default('prediction').describe('The column to write the prediction to.');
export const seed = z.int().default(0).describe('Seeds the random choices, so that training repeats.');
export const relativeError = z
  .number()
  .min(0)
  .max(1)
  .default(0.001)
  .describe('The error that Spark allows in a quantile. It has no effect here, where quantiles are exact.');

/** Spread into the params of every regressor. */
export const regressorParams = { featuresCol, labelCol, weightCol, predictionCol };

/** Spread into the params of every classifier. */
export const classifierParams = {
  ...regressorParams,
  probabilityCol: columnName.default('probability').describe("The column to write each class's probability to."),
  rawPredictionCol: columnName.default('rawPrediction').describe("The column to write each class's raw score to."),
  thresholds: z
    .array(z.number().min(0))
    .min(2)
    .refine((values) => values.filter((value) => value === 0).length <= 1, 'may hold at most one 0')
    .optional()
    .describe('One number a class. The prediction is the class with the largest probability divided by its threshold.'),
};

export type RegressorParams = z.output<z.ZodObject<typeof regressorParams>>;
export type ClassifierParams = z.output<z.ZodObject<typeof classifierParams>>;

export type HandleInvalid = 'error' | 'skip' | 'keep';

/** `what` names the invalid values, and `kept` says what becomes of them under `keep`. */
export function handleInvalid(what: string, kept: string) {
  return z
    .enum(['error', 'skip', 'keep'])
    .default('error')
    .describe(`What to do with ${what}: \`error\` fails the row, \`skip\` drops it, and \`keep\` ${kept}.`);
}

/** For a stage that works on one column or on several. Spread these in, and add `.superRefine(checkColumnPairs)`. */
export const columnPairParams = {
  inputCol: inputCol.optional(),
  outputCol: outputCol.optional(),
  inputCols: z.array(columnName).min(1).optional().describe('Several columns to read, in place of `inputCol`.'),
  outputCols: z.array(columnName).min(1).optional().describe('The column to write for each of `inputCols`.'),
};

export type ColumnPairParams = z.output<z.ZodObject<typeof columnPairParams>>;

export interface ColumnPair {
  readonly input: string;
  readonly output: string;
}

export function checkColumnPairs(params: ColumnPairParams, context: z.RefinementCtx): void {
  const { inputCol, outputCol, inputCols, outputCols } = params;
  const refuse = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: 'custom', message, path });
  const single = inputCol !== undefined && outputCol !== undefined && !inputCols && !outputCols;
  const several = inputCols && outputCols && inputCol === undefined && outputCol === undefined;
  if (!single && !several) refuse('needs inputCol and outputCol, or else inputCols and outputCols');
  if (!several) return;
  if (inputCols.length !== outputCols.length)
    refuse(`must have ${inputCols.length} names, like inputCols`, 'outputCols');
  const seen = new Set<string>();
  for (const [index, name] of outputCols.entries()) {
    if (seen.has(nameKey(name))) refuse(`repeats ${quote(name)}`, 'outputCols', index);
    seen.add(nameKey(name));
  }
}

export function columnPairs({ inputCol, outputCol, inputCols = [], outputCols = [] }: ColumnPairParams): ColumnPair[] {
  if (inputCol !== undefined && outputCol !== undefined) return [{ input: inputCol, output: outputCol }];
  return inputCols.map((input, index) => ({ input, output: outputCols[index] }));
}

/** The wiring of a stage that makes one column from each that it reads. */
export function pairWiring(params: ColumnPairParams): Wiring {
  return { derives: columnPairs(params).map(({ input, output }) => ({ output, from: [input] })) };
}

/** The wiring of a classifier, a regressor or a clusterer. */
export function predictorWiring(params: Partial<ClassifierParams> & { featuresCol: string }): Wiring {
  const named = (...names: (string | undefined)[]): string[] => names.filter((name) => name !== undefined);
  const outputs = named(params.rawPredictionCol, params.probabilityCol, params.predictionCol);
  return {
    derives: outputs.map((output) => ({ output, from: [params.featuresCol] })),
    fitsOn: named(params.labelCol, params.weightCol),
  };
}

/** The transform of a stage with {@link columnPairParams}. `prepare` is called once for each pair that is wanted. */
export function eachPair(
  params: ColumnPairParams,
  wanted: (output: string) => boolean,
  prepare: (input: string, index: number) => (frame: Frame, verdicts: Verdicts) => Column,
): Transform {
  const steps = columnPairs(params).flatMap(({ input, output }, index) =>
    wanted(output) ? [{ output, compute: prepare(input, index) }] : [],
  );
  return (frame, verdicts) => frame.with(steps.map(({ output, compute }) => [output, compute(frame, verdicts)]));
}
