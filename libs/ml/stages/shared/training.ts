import { enforceLimit, quote, ScorelineError } from '../../../core/index.ts';
import { type Frame, forEachEntry, isText, type VectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { describeNonFinite, numberInput, vectorInput } from './inputs.ts';

/** Thrown by `fit` about one row of the frame that it was given. The pipeline says where that row came from. */
export class BadRow extends ScorelineError {
  readonly row: number;

  constructor(row: number, message: string) {
    super('BAD_TRAINING_DATA', message);
    this.row = row;
  }
}

/** A regressor's labels: all present and finite. */
export function readLabels(frame: Frame, labelCol: string): Float64Array {
  const column = frame.column(labelCol);
  if (isText(column)) {
    const advice = 'Index it with StringIndexer, and name the index as labelCol';
    throw new ScorelineError('BAD_TRAINING_DATA', `The label ${quote(labelCol)} is text, not a number. ${advice}`);
  }
  const { values } = numberInput(frame, labelCol);
  const row = values.findIndex((value) => !Number.isFinite(value));
  if (row < 0) return values;
  const problem = Number.isNaN(values[row]) ? 'missing' : values[row];
  throw new BadRow(row, `The label ${quote(labelCol)} is ${problem}. Leave such rows out with a trainOnly Filter`);
}

/** A classifier's labels, 0 to `classCount` - 1. The count is the column's own if it was indexed, and at least 2. */
export function readClasses(frame: Frame, labelCol: string): { labels: Float64Array; classCount: number } {
  const labels = readLabels(frame, labelCol);
  let classCount = Math.max(2, numberInput(frame, labelCol).categories?.length ?? 0);
  for (let row = 0; row < labels.length; row++) {
    const label = labels[row];
    if (!Number.isInteger(label) || label < 0) {
      const advice = 'Index it with StringIndexer, or use a regressor';
      throw new BadRow(row, `The label ${quote(labelCol)} is ${label}, but classes must be 0, 1, 2, … ${advice}`);
    }
    if (label >= classCount) classCount = label + 1;
  }
  enforceLimit(ML_LIMITS.classes, classCount, `The label ${quote(labelCol)}`);
  return { labels, classCount };
}

/** Undefined, which means all ones, when there is no weight column. */
export function readWeights(frame: Frame, weightCol: string | undefined): Float64Array | undefined {
  if (weightCol === undefined) return undefined;
  const { values } = numberInput(frame, weightCol);
  const row = values.findIndex((value) => !(value >= 0 && value < Number.POSITIVE_INFINITY));
  if (row >= 0) {
    const found = Number.isNaN(values[row]) ? 'missing' : values[row];
    throw new BadRow(row, `The weight ${quote(weightCol)} is ${found}, but must be finite and at least 0`);
  }
  if (values.some((value) => value > 0)) return values;
  throw new ScorelineError('BAD_TRAINING_DATA', `The weight ${quote(weightCol)} is 0 in every row`);
}

/** The features of a learner that cannot use missing or infinite values. */
export function readFiniteFeatures(frame: Frame, featuresCol: string): VectorColumn {
  const features = vectorInput(frame, featuresCol);
  for (const part of features.parts) {
    forEachEntry(part, (row, _, value) => {
      if (Number.isFinite(value)) return;
      const advice = 'Fill it with Imputer or FillNull, or drop such rows with DropNull';
      throw new BadRow(row, `The feature ${describeNonFinite(features, row)}. ${advice}`);
    });
  }
  return features;
}

export function checkThresholds(thresholds: readonly number[] | undefined, classCount: number): void {
  if (thresholds && thresholds.length !== classCount)
    throw new ScorelineError('BAD_SPEC', `thresholds has ${thresholds.length} values for ${classCount} classes`);
}
