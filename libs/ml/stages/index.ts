import { quote, ScorelineError } from '../../core/index.ts';
import type { Stage } from '../stage.ts';
import { anomalyStages } from './anomaly/index.ts';
import { cleaningStages } from './cleaning/index.ts';
import { clusteringStages } from './clustering/index.ts';
import { featureStages } from './features/index.ts';
import { classIndex } from './labels/class-index.ts';
import { decisionThreshold } from './labels/decision-threshold.ts';
import { linearStages } from './linear/index.ts';
import { otherModelStages } from './models/index.ts';
import { onnxStages } from './onnx/index.ts';
import { remoteStages } from './remote/index.ts';
import { sklearnStages } from './sklearn/index.ts';
import { textStages } from './text/index.ts';
import { treeStages } from './trees/index.ts';

export type { Categories, Curve, ElementwiseStep, Operation, Rule } from './sklearn/index.ts';

/** Every stage, under the headings of the reference page. */
export const STAGE_GROUPS: Readonly<Record<string, readonly Stage[]>> = {
  Cleaning: cleaningStages,
  Features: [...featureStages, classIndex],
  Text: textStages,
  'Linear models': linearStages,
  Trees: treeStages,
  'Other models': [...otherModelStages, decisionThreshold],
  Clustering: clusteringStages,
  Anomalies: anomalyStages,
  'Model servers': remoteStages,
  ONNX: onnxStages,
  'From scikit-learn': sklearnStages,
};

export const STAGES: readonly Stage[] = Object.values(STAGE_GROUPS).flat();

const byType = new Map(STAGES.map((stage) => [stage.type, stage]));
if (byType.size !== STAGES.length) throw new Error('Two stages have the same type');

export function findStage(type: string): Stage | undefined {
  return byType.get(type);
}

export function stageOf(type: string): Stage {
  const stage = findStage(type);
  if (stage) return stage;
  throw new ScorelineError('UNSUPPORTED', `This release of Scoreline has no stage ${quote(type)}`);
}

/** Cleaning stages work on plain columns, so their results can be written to a file. */
export function isCleaning(type: string): boolean {
  return cleaningStages.some((stage) => stage.type === type);
}
