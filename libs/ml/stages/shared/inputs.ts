import { quote, ScorelineError } from '../../../core/index.ts';
import {
  type Column,
  type Frame,
  firstNonNumber,
  forEachInRow,
  isNumeric,
  isText,
  type NumberColumn,
  slotName,
  type VectorColumn,
  type VectorPart,
  type Verdicts,
} from '../../../frame/index.ts';

function wrongType(name: string, column: Column, advice: string): ScorelineError {
  return new ScorelineError('WRONG_TYPE', `Column ${quote(name)} is of type ${column.type}, ${advice}`);
}

export function numberInput(frame: Frame, name: string): NumberColumn {
  const column = frame.column(name);
  if (isNumeric(column)) return column;
  if (!isText(column)) throw wrongType(name, column, 'but must be a number');
  const word = firstNonNumber(column);
  const example = word === undefined ? '' : ` (it holds ${quote(word)})`;
  throw wrongType(name, column, `not a number${example}. Index it with StringIndexer, or cast it with WithColumn`);
}

/** A stage whose state depends on the vector's width gives `width`, the width that it was fitted on. */
export function vectorInput(frame: Frame, name: string, width?: number): VectorColumn {
  const column = frame.column(name);
  if (column.type !== 'vector') throw wrongType(name, column, 'not a vector. Make one with VectorAssembler');
  if (width !== undefined && column.width !== width) {
    const message = `Vector ${quote(name)} has ${column.width} slots, but the stage was fitted on ${width}`;
    throw new ScorelineError('BAD_MODEL', message);
  }
  return column;
}

/** What a message calls the value in a slot. A one-hot part has one value a row, so its own name is enough. */
export function featureName(part: VectorPart, slot: number): string {
  return part.kind === 'oneHot' ? part.name : slotName(part, slot);
}

/** The first slot that is NaN or infinite in a row, by name and value. */
export function describeNonFinite(vector: VectorColumn, row: number): string | undefined {
  let found: string | undefined;
  for (const part of vector.parts) {
    forEachInRow(part, row, (slot, value) => {
      if (Number.isFinite(value)) return;
      found ??= `${quote(featureName(part, slot))} is ${Number.isNaN(value) ? 'missing (NaN)' : value}`;
    });
    if (found) break;
  }
  return found;
}

/** Fails the rows whose score is NaN. Spark would emit the NaN, or a class chosen by comparing with it. */
export function failUnscorable(scores: Float64Array, features: VectorColumn, verdicts: Verdicts): void {
  for (let row = 0; row < scores.length; row++) {
    if (!Number.isNaN(scores[row]) || !verdicts.isLive(row)) continue;
    const cause = describeNonFinite(features, row) ?? 'its features are too large';
    verdicts.fail(row, 'INVALID_VALUE', `The row cannot be scored: ${cause}`);
  }
}
