export { isArtifact, MODEL_FORMAT_VERSION } from './artifact/container.ts';
export { detailsSchema, type ModelDetails } from './artifact/schema.ts';
export * from './describe.ts';
export { baselineOf } from './evaluation/baseline.ts';
export { Evaluator, evaluate } from './evaluation/evaluator.ts';
export {
  DEFAULT_METRICS,
  type Evaluation,
  evaluationSchema,
  isLargerBetter,
  METRICS,
  type Metrics,
} from './evaluation/result.ts';
export * from './limits.ts';
export * from './model.ts';
export * from './pipeline/choose.ts';
export * from './pipeline/compatible.ts';
export type { Explanation } from './pipeline/explain.ts';
export * from './pipeline/fit.ts';
export * from './pipeline/online.ts';
export { Pipeline, type TypedColumn } from './pipeline/pipeline.ts';
export { type SplitSpec, type StageSpec, splitSchema, stagesSchema } from './pipeline/spec.ts';
export { type Sides, splitInPlace, splitRows } from './pipeline/split.ts';
export * from './servable.ts';
export * from './stage.ts';
export * from './stages/index.ts';
export * from './trees/index.ts';
export * from './tuning/folds.ts';
export * from './tuning/grid.ts';
