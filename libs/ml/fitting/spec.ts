import { z } from 'zod';
import { describeLimit, quote } from '../../core/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { ML_LIMITS } from '../limits.ts';
import type { Stage, Wiring } from '../stage.ts';
import { findStage, isCleaning, STAGES, stageOf } from '../stages/index.ts';
import { IMPORTED_MODEL, type ImportedStage, importedModelSchema } from './imported.ts';

/** A stage as a spec gives it: its type, and its parameters beside that. */
export interface StageSpec {
  readonly type: string;
  readonly id?: string;
  /** Set, in place of parameters, for a stage of an imported model. */
  readonly imported?: ImportedStage;
  readonly [param: string]: unknown;
}

const id = z
  .string()
  .regex(/^[\w-]{1,64}$/, 'must be up to 64 letters, digits, - and _')
  .optional()
  .describe('A name for this stage, by which `tune` can refer to it.');

function specOf(stage: Stage): z.ZodObject {
  if (!(stage.params instanceof z.ZodObject)) throw new TypeError(`The params of ${stage.type} are not an object`);
  return stage.params.safeExtend({ type: z.literal(stage.type), id }).describe(stage.summary);
}

function explainImportOnly({ input }: { input?: unknown }): string | undefined {
  const type = (input as Partial<StageSpec> | null | undefined)?.type;
  if (typeof type !== 'string' || !findStage(type)) return undefined;
  return `cannot be ${quote(type)}: that stage can be imported with a trained model, but not trained here`;
}

// Lazy, because a process that only scores never reads a pipeline spec.
const stageSchema = z.lazy(() => {
  const [first, ...others] = STAGES.filter((stage) => stage.fit).map(specOf);
  return z.discriminatedUnion('type', [first, ...others, importedModelSchema.extend({ id })], {
    error: explainImportOnly,
  });
}) as z.ZodType as z.ZodType<StageSpec>;

export const stagesSchema = z
  .array(stageSchema)
  .min(1)
  .max(ML_LIMITS.stages.max, `is over the limit of ${describeLimit(ML_LIMITS.stages)}`)
  .superRefine((stages, context) => {
    for (const [index, { id }] of stages.entries())
      if (id !== undefined && stages.findIndex((other) => other.id === id) < index)
        context.addIssue({ code: 'custom', path: [index, 'id'], message: 'is the id of an earlier stage too' });
  })
  .describe('The pipeline, in order.');

export const splitSchema = z
  .strictObject({
    test: z.number().min(0).lt(1).default(0.2).describe('The share of rows to hold out. 0 trains on every row.'),
    seed: z.int().default(0).describe('Seeds the choice of rows, or of groups.'),
    orderBy: z
      .string()
      .min(1)
      .optional()
      .describe('Hold out the latest rows by this time or number. Rows of equal time stay on one side.'),
    groupBy: z
      .string()
      .min(1)
      .optional()
      .describe('Hold out whole groups: all the rows that share a value of this column.'),
    stratify: z
      .string()
      .min(1)
      .optional()
      .describe('Hold out the same share of each value of this column, usually the label.'),
  })
  .refine(({ orderBy, groupBy, stratify }) => stratify === undefined || (orderBy ?? groupBy) === undefined, {
    path: ['stratify'],
    message: 'cannot be used with orderBy or groupBy, which decide the rows themselves',
  })
  .refine(({ orderBy, groupBy }) => orderBy === undefined || groupBy === undefined, {
    path: ['groupBy'],
    message: 'cannot be used with orderBy. Hold out either the latest rows or whole groups',
  })
  .prefault({})
  .describe('Which rows are held out to measure the model. By default, rows at random.');

export type SplitSpec = z.output<typeof splitSchema>;

/** A stage's declaration, and its parameters with their defaults. */
export function resolveStage({ type, id: _id, imported, ...params }: StageSpec): { stage: Stage; params: unknown } {
  const stage = stageOf(type);
  return { stage, params: imported ? imported.params : checkSpec(params, stage.params, type) };
}

/** How a stage is wired, as far as that is known before it is fitted. */
export function wiringOf(spec: StageSpec): Wiring {
  if (spec.type === IMPORTED_MODEL) return { derives: [] };
  const { stage, params } = resolveStage(spec);
  if (!spec.imported) return stage.wiring(params);
  const { derives, filtersOn, fitsOn: _label, ...wiring } = stage.wiring(params, spec.imported.state);
  const outputs = new Set(spec.imported.outputs);
  return {
    ...wiring,
    derives: derives.filter(({ output }) => outputs.has(output)),
    filtersOn: wiring.trainOnly ? undefined : filtersOn,
  };
}

/** Whether a stage learns from the rows' values. The others need only the columns' types. */
export function learns({ type, imported }: StageSpec): boolean {
  return !imported && type !== IMPORTED_MODEL && !isCleaning(type) && !stageOf(type).state.safeParse({}).success;
}

/** Whether a stage is part of a model that was trained elsewhere, be it imported or on its own server. */
export function isTrainedElsewhere(spec: StageSpec): boolean {
  return spec.imported !== undefined || spec.type === IMPORTED_MODEL || wiringOf(spec).enriched === 'inference';
}
