import { nameKey } from '../../frame/index.ts';
import type { Derivation, Wiring } from '../stage.ts';
import type { Pipeline } from './pipeline.ts';

/** Where a model's label comes from. */
export interface LabelOrigin {
  /** A column of the data or, with `computedBy`, the column that the stage writes. */
  readonly column: string;
  /** The type of the stage that computes the label, which is then in no column of the data. */
  readonly computedBy?: string;
}

interface LabelStep {
  readonly type: string;
  readonly wiring: Wiring;
  readonly derivation: Derivation;
}

/** The stages that write the label, from the predictor backwards. Each step follows the first input of the one before. */
function* labelSteps({ predictor, stages, wirings }: Pipeline): Generator<LabelStep> {
  let name = predictor?.labelCol;
  for (let index = (predictor?.index ?? 0) - 1; index >= 0 && name !== undefined; index--) {
    const key: string = nameKey(name);
    const wiring = wirings[index];
    const derivation = wiring.derives.find(({ output }) => nameKey(output) === key);
    if (!derivation) continue;
    yield { type: stages[index].type, wiring, derivation };
    [name] = derivation.from;
  }
}

/** Follows the label back through the stages that keep its meaning. Undefined if the model names no label. */
export function traceLabel(pipeline: Pipeline): LabelOrigin | undefined {
  let column = pipeline.predictor?.labelCol;
  if (column === undefined) return undefined;
  for (const { type, wiring, derivation } of labelSteps(pipeline)) {
    if (!wiring.keepsMeaning) return { column, computedBy: type };
    [column] = derivation.from;
  }
  return { column };
}

const ANOMALY_CLASSES = ['normal', 'anomaly'];

/** The text of each class: from a stage that turns the prediction into text, or else from the label's indexer. */
export function classLabels(pipeline: Pipeline): readonly string[] | undefined {
  const { predictor, wirings } = pipeline;
  if (predictor?.task !== 'classification') return undefined;
  if (predictor.classes) return predictor.classes;
  const later = wirings.slice(predictor.index + 1).flatMap(({ derives }) => derives);
  const decoder = later.find(
    ({ inputLabels, from }) => inputLabels && nameKey(from[0]) === nameKey(predictor.predictionCol),
  );
  if (decoder) return decoder.inputLabels;

  for (const { wiring, derivation } of labelSteps(pipeline)) {
    if (derivation.labels) return derivation.labels;
    if (!wiring.keepsIndexes) break;
  }
  return predictor.detectsAnomalies ? ANOMALY_CLASSES : undefined;
}
