export { nameFromPath, planAuto } from './auto.ts';
export { COMPARABLE_METRICS, type Comparison, compareWithCurrent } from './compare.ts';
export type { TrainContext } from './context.ts';
export { fitFrame, fitSpec, needsData, type Trained } from './fit.ts';
export { featuresFrom, measureImport } from './import-data.ts';
export { runLearner } from './learner.ts';
export { type PrepareOptions, prepareFiles } from './prepare.ts';
export {
  confinePipelineSpec,
  type PipelineSpec,
  type PipelineSpecInput,
  pipelineSpecSchema,
} from './spec.ts';
export { type DecisionSpec, decide } from './threshold.ts';
