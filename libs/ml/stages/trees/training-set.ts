import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import { type Frame, rowRange, type VectorColumn } from '../../../frame/index.ts';
import { divideRows, type TrainingSet } from '../../trees/training/rows.ts';
import { BadRow, columnName, numberInput, readWeights } from '../shared/index.ts';

export const share = z.number().gt(0).max(1);

export const validationIndicatorCol = columnName
  .optional()
  .describe('A true or false column. Its true rows are not learned from, and decide when to stop adding trees.');

interface RowParams {
  readonly featuresCol: string;
  readonly weightCol?: string;
  readonly validationIndicatorCol?: string;
}

export function trainingSet(
  frame: Frame,
  params: RowParams,
  features: VectorColumn,
  labels: Float64Array,
): TrainingSet {
  if (features.width === 0)
    throw new ScorelineError('BAD_TRAINING_DATA', `The vector ${quote(params.featuresCol)} has no slots`);
  const weights = readWeights(frame, params.weightCol);
  const all = rowRange(0, frame.length);
  const name = params.validationIndicatorCol;
  if (name === undefined) return { features, labels, weights, train: all, validation: new Int32Array() };

  const { values } = numberInput(frame, name);
  const stray = values.findIndex((value) => value !== 0 && value !== 1);
  if (stray >= 0) throw new BadRow(stray, `The validation indicator ${quote(name)} must be true or false`);
  const [validation, train] = divideRows(all, (row) => values[row] === 1);
  if (train.length === 0 || validation.length === 0)
    throw new ScorelineError(
      'BAD_TRAINING_DATA',
      `The validation indicator ${quote(name)} must be true in some rows and false in others`,
    );
  return { features, labels, weights, train, validation };
}
