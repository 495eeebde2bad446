import { ScorelineError } from '../../core/index.ts';
import { concatFrames, type Frame, NUMBER_BYTES, nameKey, rowRange, SLICE_BYTES, Verdicts } from '../../frame/index.ts';
import { hiddenName } from '../enrichment.ts';
import type { Model } from '../model.ts';
import { type Pipeline, stageTitle } from '../pipeline/pipeline.ts';
import type { Tap } from '../pipeline/program.ts';
import type { LinearMargin, TreeMargin } from '../stage.ts';
import { stageOf } from '../stages/index.ts';
import { numberInput, vectorInput } from '../stages/shared/index.ts';
import { Inputs, type Totals } from './inputs.ts';
import { Origins } from './origins.ts';
import { obstacleOf, termsOf } from './terms.ts';

/** By row. `base` and all the contributions add up to the model's raw margin; for a forest, to its probability or value. */
export interface Contributions {
  readonly base: Float64Array;
  /** A column for each array of `contributions`, under the name that the user knows. The names are the same in every batch. */
  readonly values: Frame;
  readonly contributions: Float64Array[];
}

export interface Explainer {
  /**
   * Takes live rows as `plan.score` does, after `enrich`. It explains the positive one of two classes, and the predicted one
   * of more.
   */
  explain(frame: Frame): Contributions;
}

/** A stage whose margin is a sum over its own features. */
interface Source {
  readonly index: number;
  readonly featuresCol: string;
  readonly margin: LinearMargin | TreeMargin;
}

/** Adds to the totals the terms of one class's margin, for these rows of them. */
type AddTerms = (tapped: Frame, ofClass: number, rows: Int32Array, totals: Totals) => void;

/** The features of at most so many rows are held at once, and of fewer if they are wide. */
const MAX_SLICE_ROWS = 2048;

/** The causes that are more than the general one. */
const OPAQUE: Readonly<Record<string, string | undefined>> = {
  OnnxModel: "it is an ONNX graph. If it holds trees or a linear model, import the library's own file instead",
  RemoteModel: 'it runs on another server, which gives only its results',
};

/** The stage itself, or else the earlier ones whose margins it borrows. */
function sourcesOf(pipeline: Pipeline, index: number): Source[] {
  const fitted = pipeline.stages[index];
  const refusal = (cause: string): ScorelineError =>
    new ScorelineError('UNSUPPORTED', `${stageTitle(index, fitted)} cannot be explained: ${cause}`);
  const stage = stageOf(fitted.type);
  const [margin, predictor] = [
    stage.margin?.(fitted.params, fitted.state),
    stage.predictor?.(fitted.params, fitted.state),
  ];
  const advice = 'Score it without explain, or use trees or a linear model';
  if (!margin || !predictor)
    throw refusal(`${OPAQUE[fitted.type] ?? 'its prediction is not a sum of trees or of linear terms'}. ${advice}`);
  if (margin.kind !== 'borrowed') {
    const obstacle = obstacleOf(margin);
    if (obstacle) throw refusal(obstacle);
    return [{ index, featuresCol: predictor.featuresCol, margin }];
  }
  return margin.columns.flatMap((column) => {
    const writer = pipeline.wirings.findLastIndex(
      ({ derives }, at) => at < index && derives.some(({ output }) => nameKey(output) === nameKey(column)),
    );
    const sources = writer < 0 ? [] : sourcesOf(pipeline, writer);
    if (sources.length !== 1) throw refusal(`its scores are not those of one classifier. ${advice}`);
    return sources;
  });
}

function prepare(
  { index, featuresCol, margin }: Source,
  pipeline: Pipeline,
  origins: Origins,
  inputs: Inputs,
): { taps: Tap[]; add: AddTerms } {
  const terms = termsOf(margin, pipeline.stages[index]);
  const features = origins.of(featuresCol, index);
  const ledger = inputs.ledgerOf(features);
  const offsetOrigin = margin.kind === 'linear' && margin.offsetCol ? origins.of(margin.offsetCol, index) : undefined;
  const offset = offsetOrigin && { tap: offsetOrigin.tap, ledger: inputs.ledgerOf(offsetOrigin) };
  const add: AddTerms = (tapped, ofClass, rows, totals) => {
    // One margin between two classes is that of class 1.
    const [output, sign] = terms.outputs === 1 ? [0, ofClass === 0 ? -1 : 1] : [ofClass, 1];
    for (const row of rows) totals[0][row] += sign * terms.baseOf(output);
    const credit = ledger(tapped, rows, totals);
    terms.explain(vectorInput(tapped, features.tap.as), output, (row, slot, own) => credit(row, slot, sign * own));
    if (!offset) return;
    const creditOffset = offset.ledger(tapped, rows, totals);
    for (const [row, value] of numberInput(tapped, offset.tap.as).values.entries()) creditOffset(row, 0, value);
  };
  return { taps: offset ? [features.tap, offset.tap] : [features.tap], add };
}

/** The rows that are predicted to be of each class. */
function rowsByClass(predictions: Float64Array): Map<number, number[]> {
  const rows = new Map<number, number[]>();
  for (const [row, predicted] of predictions.entries()) {
    const own = rows.get(predicted) ?? [];
    rows.set(predicted, own);
    own.push(row);
  }
  return rows;
}

/**
 * Prepares to give the reasons for a model's predictions. Throws UNSUPPORTED, with the cause, for a model that has none.
 * With `featuresGiven` it takes rows as the plan of `planGivenFeatures` does.
 */
export function explainerOf(model: Model, { featuresGiven = false }: { featuresGiven?: boolean } = {}): Explainer {
  const { pipeline } = model;
  if (!pipeline.predictor)
    throw new ScorelineError(
      'UNSUPPORTED',
      'The model cannot be explained: it only transforms columns, and predicts nothing. Score it without explain',
    );
  const { index, predictionCol, classCount = 0 } = pipeline.predictor;
  const sources = sourcesOf(pipeline, index);
  // A later stage may replace the prediction, but the reasons are the predictor's.
  const stageCount = index + 1;
  const origins = new Origins(pipeline, predictionCol, stageCount);
  const inputs = new Inputs();
  const parts = sources.map((source) => prepare(source, pipeline, origins, inputs));
  const taps = [...parts.flatMap((part) => part.taps), ...inputs.taps];
  const { run } = pipeline.compile([predictionCol], 'score', { windowsGiven: featuresGiven, taps, stageCount });
  const sliceRows = Math.ceil(Math.min(MAX_SLICE_ROWS, SLICE_BYTES / (NUMBER_BYTES * origins.numbersIn(taps))));
  const given = featuresGiven ? (model.windows?.features ?? []) : [];
  const positive = model.decision?.positive ?? 1;

  const explainSlice = (slice: Frame, start: number, totals: Totals): Frame => {
    const tapped = run(slice, new Verdicts(slice.length));
    const add = (own: Frame, ofClass: number, rows: Int32Array): void =>
      parts.length > 1 ? parts[ofClass].add(own, 1, rows, totals) : parts[0].add(own, ofClass, rows, totals);
    if (classCount <= 2) add(tapped, positive, rowRange(start, start + slice.length));
    else
      for (const [predicted, list] of rowsByClass(numberInput(tapped, predictionCol).values)) {
        const rows = Int32Array.from(list);
        add(
          tapped.take(rows),
          predicted,
          rows.map((row) => start + row),
        );
      }
    return inputs.valuesOf(tapped);
  };
  return {
    explain(frame) {
      const data = frame.with(
        given.flatMap(({ name }) => {
          const column = frame.find(name);
          return column ? [[hiddenName(name), column] as const] : [];
        }),
      );
      const totals = Array.from({ length: 1 + inputs.count }, () => new Float64Array(frame.length));
      const values: Frame[] = [];
      if (frame.length <= sliceRows) values.push(explainSlice(data, 0, totals));
      else
        for (let start = 0; start < frame.length; start += sliceRows)
          values.push(explainSlice(data.slice(start, Math.min(start + sliceRows, frame.length)), start, totals));
      return {
        base: totals[0],
        values: values.length > 1 ? concatFrames(values) : values[0],
        contributions: totals.slice(1),
      };
    },
  };
}
