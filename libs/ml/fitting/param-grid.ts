import { z } from 'zod';
import { describeLimit, quote, suggest } from '../../core/index.ts';
import { specErrorMap } from '../../spec/index.ts';
import { METRICS } from '../evaluation/result.ts';
import { ML_LIMITS } from '../limits.ts';
import { findStage, stageOf } from '../stages/index.ts';
import { IMPORTED_MODEL } from './imported.ts';
import { isTrainedElsewhere, type StageSpec, wiringOf } from './spec.ts';

export const tuneSchema = z
  .strictObject({
    folds: z
      .int()
      .min(2)
      .max(100)
      .default(3)
      .describe(
        'How many times each point is fitted and measured. Folds follow `split`: by time, by group, or at random.',
      ),
    metric: z
      .enum(Object.values(METRICS).flat())
      .optional()
      .describe('What to judge by. By default `areaUnderROC` for two classes, `f1` for more, `rmse` or `silhouette`.'),
    seed: z.int().default(0).describe('Seeds the choice of folds.'),
    grid: z
      .record(z.string(), z.array(z.unknown()).min(1))
      .describe('The values to try for each `<stage id or type>.<parameter>`. Every combination is tried.'),
  })
  .describe('Chooses parameters by k-fold cross-validation, and then trains on all the training rows with the best.');

export type TuneSpec = z.output<typeof tuneSchema>;

/** One point of the grid: the values chosen, by the grid's keys, and the pipeline that has them. */
export interface Candidate {
  readonly params: Record<string, unknown>;
  readonly stages: StageSpec[];
}

interface Target {
  readonly index: number;
  readonly param: string;
}

/** The parameter that a key of the grid names, or else what is wrong with the key. */
function targetOf(key: string, stages: readonly StageSpec[]): Target | string {
  const [name, param, ...rest] = key.split('.');
  if (param === undefined || rest.length > 0) return 'must be written <stage id or type>.<parameter>';
  const written = stages.filter(({ imported }) => !imported);
  const byId = written.filter(({ id }) => id === name);
  const matches = byId.length > 0 ? byId : written.filter(({ type }) => type === name);
  if (matches.length === 0) {
    const names = stages.map(({ id, type }) => id ?? type);
    return `names no stage of this pipeline. ${suggest(name, names)}`;
  }
  if (matches.length > 1) return `could mean any of ${matches.length} stages. Give one an id, and use that`;
  if (matches[0].type === IMPORTED_MODEL) return 'cannot be tuned: an imported model is not trained here';
  const known = Object.keys((stageOf(matches[0].type).params as z.ZodObject).shape);
  if (!known.includes(param)) return `names no parameter of ${matches[0].type}. ${suggest(param, known)}`;
  return { index: stages.indexOf(matches[0]), param };
}

/** Every combination, with the grid's last key changing fastest. The spec must have passed {@link checkTuning}. */
export function expandGrid(stages: readonly StageSpec[], { grid }: TuneSpec): Candidate[] {
  let candidates: Candidate[] = [{ params: {}, stages: [...stages] }];
  for (const [key, values] of Object.entries(grid)) {
    const target = targetOf(key, stages);
    if (typeof target === 'string') throw new RangeError(`${quote(key)} ${target}`);
    const { index, param } = target;
    candidates = candidates.flatMap((candidate) =>
      values.map((value) => ({
        params: { ...candidate.params, [key]: value },
        stages: candidate.stages.with(index, { ...candidate.stages[index], [param]: value }),
      })),
    );
  }
  return candidates;
}

/** For `superRefine` on a spec that has `stages` and `tune`: finds a fault in the grid before any training starts. */
export function checkTuning(
  { stages, tune }: { stages: readonly StageSpec[]; tune?: TuneSpec },
  context: z.RefinementCtx,
): void {
  if (!tune || context.issues.length > 0) return;
  const refuse = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: 'custom', message, path: ['tune', ...path] });
  const lastExternal = stages.findLastIndex(isTrainedElsewhere);
  const predictor = stages.slice(lastExternal + 1).findLast(({ type }) => findStage(type)?.predictor);
  if (!predictor) {
    refuse(`needs a pipeline that ${lastExternal < 0 ? 'predicts something' : 'ends in a model that is trained here'}`);
    if (lastExternal >= 0) return;
  } else if (predictor.type === 'IsolationForest' && predictor.labelCol === undefined)
    refuse('needs a label to judge by. Give the IsolationForest a labelCol');
  if (Object.values(tune.grid).reduce((size, values) => size * values.length, 1) > ML_LIMITS.gridPoints.max) {
    refuse(`is over the limit of ${describeLimit(ML_LIMITS.gridPoints)}`, 'grid');
    return;
  }
  const lastEnriched = stages.findLastIndex((stage) => wiringOf(stage).enriched);
  for (const [key, values] of Object.entries(tune.grid)) {
    const target = targetOf(key, stages);
    if (typeof target === 'string') {
      refuse(target, 'grid', key);
      continue;
    }
    if (target.index <= lastExternal) {
      const reason = 'a model from elsewhere needs the inputs that it was trained on';
      refuse(`cannot be tuned: ${reason}. Tune only the stages after stage ${lastExternal + 1}`, 'grid', key);
      continue;
    }
    if (target.index <= lastEnriched) {
      const reason = 'windows and lookups are computed once, before the folds are cut';
      refuse(`cannot be tuned: ${reason}. Tune only the stages after stage ${lastEnriched + 1}`, 'grid', key);
      continue;
    }
    const { type, id: _id, ...params } = stages[target.index];
    for (const [index, value] of values.entries()) {
      const { error } = stageOf(type).params.safeParse({ ...params, [target.param]: value }, { error: specErrorMap });
      if (error) refuse(error.issues[0].message, 'grid', key, index);
    }
  }
}
