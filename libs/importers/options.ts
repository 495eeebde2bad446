import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { counted, enforceLimit, quote, ScorelineError } from '../core/index.ts';
import { nameKey } from '../frame/index.ts';
import { INPUT_TYPES, type InputType } from '../sql/index.ts';
import { IMPORT_LIMITS } from './limits.ts';

export const OUTPUT_KINDS = ['value', 'probability', 'logits', 'reconstruction', 'columns'] as const;
export type OutputKind = (typeof OUTPUT_KINDS)[number];

export interface ImportOptions {
  /** Names for the features of a model that has none of its own. By default f0, f1, … */
  readonly features?: readonly string[];
  /** For XGBoost: the value that stood for missing in training. NaN is always missing. */
  readonly missing?: number;
  /** By feature: its categories in the order of their codes, where the model does not carry them. */
  readonly categories?: Readonly<Record<string, readonly (string | number)[]>>;
  /** For Spark: the types of the input columns, which Spark does not save. */
  readonly types?: Readonly<Record<string, InputType>>;
  /** For a pickle that holds a dict or a list: the key or the position of the model. A list has one for each path. */
  readonly pick?: string | readonly (string | undefined)[];
  /** Names for a classifier's classes, in the order of its probabilities. */
  readonly classes?: readonly string[];
  /** The column of the data that holds the label. By default `label`. */
  readonly label?: string;
  /** For ONNX: what the output means, where the graph does not show it. */
  readonly outputKind?: OutputKind;
  /** For ONNX: the output to predict from, of several. */
  readonly outputName?: string;
  /** For ONNX: pass missing values to the model, where the graph does not show that it handles them. */
  readonly allowMissing?: boolean;
  warn?(message: string): void;
}

/** The model's own names, else the user's, else f0, f1, … */
export function featureNames(
  count: number,
  own: readonly string[] | undefined,
  { features, warn }: ImportOptions,
): string[] {
  enforceLimit(IMPORT_LIMITS.features, count, 'The model');
  if (own && features && !isDeepStrictEqual(own, features))
    warn?.('The model names its own features, so --features is not used');
  const names = own ?? features ?? Array.from({ length: count }, (_, index) => `f${index}`);
  if (names.length !== count)
    throw new ScorelineError('BAD_USAGE', `The model has ${counted(count, 'feature')}, but ${names.length} are named`);
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(nameKey(name)).size);
  if (repeated !== undefined)
    throw new ScorelineError('UNSUPPORTED', `Two features are called ${quote(repeated)}, apart from letter case`);
  return [...names];
}

export function refuseUnsupported(library: string, parts: readonly string[]): void {
  if (parts.length === 0) return;
  throw new ScorelineError(
    'UNSUPPORTED',
    `This ${library} model cannot be imported. Not supported: ${[...new Set(parts)].join('; ')}`,
  );
}

export const categoriesSchema = z.record(z.string(), z.array(z.union([z.string(), z.number()])));
export const typesSchema = z.record(z.string(), z.enum(INPUT_TYPES));
