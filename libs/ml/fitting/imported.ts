/* `ImportedModel` stands for the stages of a model from elsewhere. Once its files are read, those stages take its place. */
import { z } from 'zod';
import { columnTypeOf, INPUT_TYPES, type InputType } from '../../sql/index.ts';
import type { TypedColumn } from '../pipeline/pipeline.ts';
import type { FittedStage } from '../stage.ts';

export const IMPORTED_MODEL = 'ImportedModel';

/** The column for an entry of `types`. An int is read as a long, and a float as a double. */
export const givenColumn = ([name, type]: [string, InputType]): TypedColumn => ({ name, type: columnTypeOf(type) });

const text = z.string().min(1);

export const importedModelSchema = z
  .strictObject({
    type: z.literal(IMPORTED_MODEL),
    path: text.describe('Any file or folder that `scoreline import` takes.'),
    pick: z
      .union([z.string(), z.int()])
      .optional()
      .describe('For a pickle that holds a dict or a list: the key or the position of the model.'),
    classes: z
      .array(z.union([text, z.number(), z.boolean()]))
      .min(2)
      .optional()
      .describe("Names for a classifier's classes, in the order of its probabilities."),
    label: text.optional().describe('The column to measure the model against. By default, the one obvious candidate.'),
    features: z.array(text).min(1).optional().describe('The columns to give a model that has no feature names.'),
    missing: z.number().optional().describe('For XGBoost: the value that stood for missing in training.'),
    categories: z
      .union([z.record(z.string(), z.array(z.union([z.string(), z.number()]))), text])
      .optional()
      .describe("Each categorical feature's categories in the order of their codes, or a file that lists them."),
    types: z
      .record(z.string(), z.enum(INPUT_TYPES))
      .optional()
      .describe('The types of inputs, where neither the model nor `data` shows them.'),
    outputKind: z
      .enum(['value', 'probability', 'logits', 'reconstruction', 'columns'])
      .optional()
      .describe('For ONNX: what the output means, if the graph does not show it.'),
    outputName: text.optional().describe('For ONNX: the output to predict from, of several.'),
    allowMissing: z
      .boolean()
      .optional()
      .describe('For ONNX: pass missing values to the model, which is known to handle them.'),
  })
  .describe('A model that was trained elsewhere. Several in a row are a chain, such as a scaler and then a model.');

export type ImportedModelSpec = z.output<typeof importedModelSchema>;

/** One stage of an imported model, under the key `imported` of a stage's spec. No written spec can have that key. */
export interface ImportedStage extends Pick<FittedStage, 'params' | 'state'> {
  /** Those of its outputs that training computes. The others only make the label, which the data need not have. */
  readonly outputs: readonly string[];
  /** For the model's first stage: the columns that the model reads. */
  readonly inputs?: readonly TypedColumn[];
  /** Likewise, the types of every column that it may read, such as those that feed only an output to keep. */
  readonly columns?: readonly TypedColumn[];
  /** For the model's predictor: the names of its classes, if they have any. */
  readonly classes?: readonly string[];
}
