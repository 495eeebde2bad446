/* Settles a new version's positive class and threshold. The rows that measure the version have no say in its threshold. */
import { z } from 'zod';
import { counted, formatNumber, hasCode, quote, ScorelineError } from '../core/index.ts';
import { type Frame, Verdicts } from '../frame/index.ts';
import {
  areaByChance,
  binaryMetrics,
  defaultPositive,
  evaluateAsync,
  FEW_OF_A_CLASS,
  type FitOptions,
  findClass,
  fitPipeline,
  foldRows,
  joined,
  labelCounts,
  type Model,
  type ModelDetails,
  OutcomeCollector,
  rankingOf,
  type Sessions,
  type SplitKeys,
  type StageSpec,
  type ThresholdGoal,
  Thresholds,
  thresholdGoalSchema,
  thresholdProblem,
} from '../ml/index.ts';
import type { TrainContext } from './context.ts';
import { liveOf, type Rows } from './rows.ts';

export const decisionSchema = z.object({
  positiveClass: z
    .union([z.string().min(1), z.number(), z.boolean()])
    .optional()
    .describe('For two classes: the one to detect. By default the one spelt 1, true or yes, or else the rarer one.'),
  threshold: z
    .union([z.number().min(0).max(1), thresholdGoalSchema])
    .optional()
    .describe(
      'For two classes: the least probability of the positive class that predicts it, or how to choose that on validation rows.',
    ),
});

export type DecisionSpec = z.output<typeof decisionSchema>;

export const choosesThreshold = ({ threshold }: DecisionSpec): boolean => typeof threshold === 'object';

/** A table of up to this many rows is quick to fit, so all its rows are validated, by models that have seen most of it. */
const SMALL_TABLE = 10_000;
const FOLDS = { small: 5, large: 3 };
/** In a larger table, no more folds are fitted once this many positives have been validated. */
const ENOUGH_POSITIVES = 100;
const EVEN_ODDS = 0.5;

/** For each validation row: 1 if it is positive, and the probability of that. */
interface Validated {
  readonly labels: Float64Array;
  readonly scores: Float64Array;
}

/** Scores validation rows, for the class of this name. */
export type Validator = (positiveClass: string) => Promise<Validated[]>;

async function validate(model: Model, rows: Rows, positiveClass: string, sessions: Sessions): Promise<Validated[]> {
  // A fold's model may have its classes in another order, or lack one.
  const positive = model.decision && findClass(model, positiveClass);
  if (positive === undefined) return [];
  const collector = new OutcomeCollector();
  await evaluateAsync(model, rows.frame, sessions, { verdicts: rows.verdicts, observe: collector.add });
  const { labels, scores } = collector.finish();
  return scores ? [{ labels: labels.map((label) => Number(label === positive)), scores: scores[positive] }] : [];
}

/** For a model that was trained elsewhere: it scores the rows itself. */
export function onRows(model: Model, rows: Rows, sessions: Sessions): Validator {
  return (positiveClass) => validate(model, rows, positiveClass, sessions);
}

interface Training {
  readonly stages: readonly StageSpec[];
  readonly frame: Frame;
  readonly seed: number;
  /** The times or groups that folds go by. Without them, folds are stratified by the label. */
  readonly keys?: SplitKeys;
  /** Each row's class. */
  readonly labels: Float64Array;
}

/** Each fold of the training rows is scored by the same stages, fitted on the others or, by time, on the earlier ones. */
export function outOfFold(
  { stages, frame, seed, labels, keys = { by: 'stratify', column: 'label', values: labels, type: 'long' } }: Training,
  { tables, locateStage }: FitOptions,
  sessions: Sessions,
  { progress }: TrainContext,
): Validator {
  return async (positiveClass) => {
    const isSmall = frame.length <= SMALL_TABLE;
    const distinct = new Set(keys.values.filter((value) => !Number.isNaN(value))).size;
    const most = { orderBy: distinct - 1, groupBy: distinct, stratify: frame.length }[keys.by];
    const folds = Math.min(most, isSmall ? FOLDS.small : FOLDS.large);
    const found: Validated[] = [];
    const positives = (): number => found.reduce((sum, own) => sum + own.labels.filter(Boolean).length, 0);
    // By time, the last fold is the most like what is to come.
    for (let fold = folds - 1; fold >= 0 && (isSmall || positives() < ENOUGH_POSITIVES); fold--) {
      const { train, test } = foldRows(frame.length, { folds, seed }, fold, keys);
      if (!train.some((row) => labels[row] === 0) || !train.some((row) => labels[row] === 1)) continue;
      const step = (_: unknown, share: number): void => progress?.(`Choosing a threshold, fold ${folds - fold}`, share);
      try {
        const { model } = fitPipeline(stages, frame.take(train), { tables, locateStage, progress: step });
        const rows = { frame: frame.take(test), verdicts: new Verdicts(test.length) };
        found.push(...(await validate(model, rows, positiveClass, sessions)));
      } catch (error) {
        // The stages have been fitted on all the rows, so it is this fold that has too few.
        if (!hasCode(error, 'BAD_TRAINING_DATA')) throw error;
      }
    }
    return found;
  };
}

function unreachable(thresholds: Thresholds, { precision }: ThresholdGoal): ScorelineError {
  const { precision: best = 0, recall = 0 } = thresholds.mostPrecise() ?? {};
  return new ScorelineError(
    'BAD_TRAINING_DATA',
    `No threshold gives a precision of ${precision} on the ${counted(thresholds.rows, 'validation row')}. The most is ` +
      `${formatNumber(best)}, at a recall of ${formatNumber(recall)}. Ask for less, or maximize f1, or improve the model`,
  );
}

function choose(
  validated: readonly Validated[],
  goal: ThresholdGoal,
  positiveClass: string,
  { warn }: TrainContext,
): { threshold: number; validation?: ModelDetails['validation'] } {
  const [labels, scores] = [joined(validated.map((own) => own.labels)), joined(validated.map((own) => own.scores))];
  const ranking = rankingOf(labels, scores, 1);
  const thresholds = new Thresholds(ranking);
  const { rows, positives } = thresholds;
  const ofClass = `of class ${quote(positiveClass)}`;
  if (positives === 0 || positives === rows) {
    const problem = `No threshold can be chosen, since ${positives === 0 ? 'no' : 'every'} validation row is ${ofClass}`;
    if (!goal.maximize)
      throw new ScorelineError('BAD_TRAINING_DATA', `${problem}. Give more data, or a number as the threshold`);
    warn?.(`${problem}. It is ${EVEN_ODDS}`);
    return { threshold: EVEN_ODDS };
  }
  const area = binaryMetrics(ranking).metrics.areaUnderROC;
  // For scores that say nothing, the best F1 is that of flagging nearly every row.
  if (goal.maximize && area < 1 && area <= areaByChance(positives, rows - positives)) {
    const found = `${counted(positives, 'validation row')} ${ofClass}`;
    warn?.(
      `No threshold can be chosen, since the model ranks the ${found} no higher than chance would. It is ${EVEN_ODDS}`,
    );
    return { threshold: EVEN_ODDS };
  }
  const point = thresholds.choose(goal);
  if (!point) throw unreachable(thresholds, goal);
  const basis = goal.precision === undefined ? positives : Math.round(point.recall * positives);
  if (point.flagsPerThousand === 1000) warn?.(`The chosen threshold, ${point.threshold}, flags every validation row`);
  else if (basis < FEW_OF_A_CLASS)
    warn?.(
      `The threshold rests on only ${counted(basis, 'validation row')} ${ofClass}, so new data may give quite another precision and recall`,
    );
  const { threshold } = point;
  return { threshold, validation: { goal, rows, positives, thresholds: thresholds.table(threshold) } };
}

function positiveOf(model: Model, { positiveClass }: DecisionSpec, seen?: Rows): 0 | 1 {
  const { classes = [] } = model.signature;
  if (positiveClass !== undefined) {
    const named = findClass(model, String(positiveClass));
    if (named === 0 || named === 1) return named;
    const problem = `The positive class cannot be ${quote(String(positiveClass))}`;
    throw new ScorelineError('BAD_SPEC', `${problem}: the classes are ${classes.map(quote).join(' and ')}`);
  }
  const { decision = { positive: 1 }, details, pipeline } = model;
  // An exported version has settled this already.
  const isSettled = decision.threshold !== undefined || details.positive !== undefined;
  if (isSettled || pipeline.predictor?.detectsAnomalies || !seen) return decision.positive;
  return defaultPositive(classes, labelCounts(model, liveOf(seen)));
}

/** Throws if the spec asks for what the model cannot have. */
function checkDecision({ signature }: Model, { positiveClass, threshold }: DecisionSpec): void {
  const problem = threshold === undefined ? undefined : thresholdProblem(signature);
  if (problem) throw new ScorelineError('BAD_SPEC', problem);
  if (positiveClass === undefined || signature.classes?.length === 2) return;
  const found = signature.classes ? `has ${signature.classes.length}` : `does ${signature.task}`;
  throw new ScorelineError('BAD_SPEC', `A positive class needs a model of two classes, and this one ${found}`);
}

/** What labelled data there is: rows that show which class is rare, and a way to validate thresholds. */
interface Evidence {
  readonly seen: Rows;
  readonly validator: Validator;
}

/** The model with its positive class, and with any threshold that the spec gives or has chosen. */
export async function decide(
  model: Model,
  spec: DecisionSpec,
  context: TrainContext,
  evidence?: Evidence,
): Promise<Model> {
  checkDecision(model, spec);
  const { decision, signature } = model;
  const { threshold = decision?.threshold } = spec;
  const isSilent = spec.positiveClass === undefined && spec.threshold === undefined;
  if (!decision || !signature.classes || (isSilent && !evidence)) return model;
  const positive = positiveOf(model, spec, evidence?.seen);
  // An exported version's metrics are those of its own class and threshold.
  const isChanged = positive !== decision.positive || spec.threshold !== undefined;
  const base = isChanged ? model.with({ evaluation: undefined, baseline: undefined, validation: undefined }) : model;
  if (spec.threshold === undefined) {
    if (threshold === undefined || positive === decision.positive) return base.with({ positive });
    const own = quote(signature.classes[decision.positive]);
    throw new ScorelineError('BAD_SPEC', `The model has a threshold for the class ${own}. Give a new threshold too`);
  }
  if (typeof threshold !== 'object') return base.deciding({ positive, threshold });
  if (!evidence)
    throw new ScorelineError(
      'BAD_SPEC',
      'A threshold is chosen on labelled data, and there is none. Give data (--data) with a label, or a number as the threshold',
    );
  const name = signature.classes[positive];
  const chosen = choose(await evidence.validator(name), threshold, name, context);
  return base.deciding({ positive, threshold: chosen.threshold }).with({ validation: chosen.validation });
}
