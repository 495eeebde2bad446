export { isArtifact } from './artifact/container.ts';
export { conventionsSchema, detailsSchema, type ModelDetails } from './artifact/schema.ts';
export { evenSample } from './artifact/self-check.ts';
export * from './decision.ts';
export * from './describe.ts';
export * from './enrichment.ts';
export * from './evaluation/baseline.ts';
export { binaryMetrics, leadingMetrics, positiveMetrics } from './evaluation/binary.ts';
export * from './evaluation/cautions.ts';
export * from './evaluation/classes.ts';
export { type EvaluateOptions, Evaluator, evaluate, evaluateAsync } from './evaluation/evaluator.ts';
export * from './evaluation/outcomes.ts';
export * from './evaluation/paired.ts';
export { rankingOf } from './evaluation/ranking.ts';
export {
  DEFAULT_METRICS,
  definedOnly,
  type Evaluation,
  evaluationSchema,
  isLargerBetter,
  METRICS,
  type Metrics,
  type OperatingPoint,
  POSITIVE_METRICS,
} from './evaluation/result.ts';
export * from './evaluation/thresholds.ts';
export * from './evaluation/weighted.ts';
export { type Contributions, type Explainer, explainerOf } from './explanations/explainer.ts';
export { fileConventions } from './fitting/conventions.ts';
export * from './fitting/cross-validation.ts';
export * from './fitting/default-pipeline.ts';
export { enrichForTraining, enrichForTrainingAsync, withEventTimes } from './fitting/enrich.ts';
export { type FitOptions, type FittedStages, fitPipeline, fitStages, trainingColumns } from './fitting/fit.ts';
export * from './fitting/imported.ts';
export * from './fitting/input-types.ts';
export { describeSplit, splitByKeys, takeKeys } from './fitting/keyed-split.ts';
export { labelWarnings } from './fitting/label-in-windows.ts';
export * from './fitting/online.ts';
export * from './fitting/param-grid.ts';
export { windowRoles } from './fitting/roles.ts';
export {
  isTrainedElsewhere,
  learns,
  type SplitSpec,
  type StageSpec,
  splitSchema,
  stagesSchema,
  wiringOf,
} from './fitting/spec.ts';
export * from './fitting/splice.ts';
export { joinSides, type Sides, splitInPlace, splitRows } from './fitting/split.ts';
export { columnsToTrain, leadingCleaning, type SplitKeys, splitKeysOf } from './fitting/split-keys.ts';
export { type InferencePass, Runtime, type Runtimes, type Session, Sessions } from './inference.ts';
export * from './limits.ts';
export * from './lookups.ts';
export { joined } from './math/joined.ts';
export { interpolatedQuantile } from './math/quantile.ts';
export * from './model.ts';
export * from './pipeline/compatible.ts';
export type { Explanation } from './pipeline/explain.ts';
export { classLabels, type LabelOrigin, traceLabel } from './pipeline/label.ts';
export { atOnce } from './pipeline/passes.ts';
export { Pipeline, type TypedColumn } from './pipeline/pipeline.ts';
export type { EventTime, ModelWindows } from './pipeline/windows.ts';
export * from './servable.ts';
export * from './stage.ts';
export { averagePathLength } from './stages/anomaly/isolation-trees.ts';
export { CategoryLookup, categoryAt, countCategories } from './stages/features/categories.ts';
export * from './stages/index.ts';
export * from './stages/onnx/index.ts';
export type { RemoteParams } from './stages/remote/params.ts';
export * from './stages/remote/server.ts';
export { tokenPatternProblem } from './stages/text/index.ts';
export * from './trees/index.ts';
