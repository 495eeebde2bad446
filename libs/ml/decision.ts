/* For two classes: which is the positive one, and the threshold that turns its probability into a prediction. */
import { quote, ScorelineError } from '../core/index.ts';
import { nameKey } from '../frame/index.ts';
import type { ModelDetails } from './artifact/schema.ts';
import { classCounts } from './evaluation/cautions.ts';
import { Pipeline } from './pipeline/pipeline.ts';
import type { Decision, Signature } from './servable.ts';
import type { FittedStage } from './stage.ts';
import { decisionThreshold } from './stages/labels/decision-threshold.ts';
import { numberInLabel } from './stages/labels/matcher.ts';

const isThreshold = ({ type }: FittedStage): boolean => type === decisionThreshold.type;

/** The class that is spelt 1, true or yes, if exactly one is. */
export function speltPositive(classes: readonly string[]): 0 | 1 | undefined {
  const [first, second] = classes.map((name) => numberInLabel(name) === 1 || name.trim().toLowerCase() === 'yes');
  return first === second ? undefined : first ? 0 : 1;
}

/** The class that is spelt as positive, or else the one with fewer rows, or else the second. */
export function defaultPositive(classes: readonly string[], [first, second]: readonly number[] = []): 0 | 1 {
  return speltPositive(classes) ?? (first < second ? 0 : 1);
}

/** Undefined unless there are two classes. A version that did not store its positive class gets it from its test rows. */
export function decisionOf(
  { classes }: Signature,
  { positive, evaluation }: Pick<ModelDetails, 'positive' | 'evaluation'>,
  pipeline?: Pipeline,
): Decision | undefined {
  if (classes?.length !== 2) return undefined;
  const stage = pipeline?.stages.findLast(isThreshold);
  if (stage && pipeline?.predictor && pipeline.stages.indexOf(stage) > pipeline.predictor.index) {
    const params = decisionThreshold.params.parse(stage.params);
    return { positive: params.positive, threshold: params.threshold };
  }
  if (positive !== undefined) return { positive };
  if (pipeline?.predictor?.detectsAnomalies) return { positive: 1 };
  return { positive: defaultPositive(classes, evaluation && classCounts(evaluation)) };
}

/** Why a model cannot take a threshold. Undefined if it can. */
export function thresholdProblem({ task, classes, outputs }: Signature): string | undefined {
  if (!classes) return `A threshold needs a model of two classes, and this one does ${task}`;
  if (classes.length !== 2) return `A threshold needs a model of two classes, and this one has ${classes.length}`;
  return outputs.includes('probability') ? undefined : 'A threshold needs probabilities, and this model gives none';
}

export function checkThreshold(signature: Signature, threshold: number): void {
  const problem =
    thresholdProblem(signature) ??
    (threshold >= 0 && threshold <= 1 ? undefined : `A threshold is from 0 to 1, not ${quote(String(threshold))}`);
  if (problem) throw new ScorelineError('BAD_USAGE', problem);
}

/** The stages with this decision in place of any that they had. The pipeline must have two classes. */
export function stagesDeciding({ stages, wirings, predictor }: Pipeline, decision: Decision): FittedStage[] {
  const isOld = (stage: FittedStage, index: number): boolean => isThreshold(stage) && index > (predictor?.index ?? 0);
  if (decision.threshold === undefined || !predictor) return stages.filter((stage, index) => !isOld(stage, index));
  const { predictionCol, probabilityCol = '' } = predictor;
  const results = [predictionCol, probabilityCol].map(nameKey);
  // A later stage may rewrite the results, and the threshold is about the probability that the user sees.
  const last = wirings.findLastIndex(({ derives }) => derives.some(({ output }) => results.includes(nameKey(output))));
  const added = { type: decisionThreshold.type, params: { probabilityCol, predictionCol, ...decision }, state: {} };
  return stages.flatMap((stage, index) => [
    ...(isOld(stage, index) ? [] : [stage]),
    ...(index === last ? [added] : []),
  ]);
}

export function pipelineDeciding(pipeline: Pipeline, decision: Decision): Pipeline {
  return new Pipeline(stagesDeciding(pipeline, decision), pipeline.columns);
}
