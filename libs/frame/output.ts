import { type TextColumn, textAt } from './column.ts';
import type { NamedColumn } from './frame.ts';
import { SCORE_NAMES, type Scores, scoreColumns, takeScores } from './scores.ts';
import { RowSelection } from './take.ts';
import { type Row, rowAt, type Value, valueAt } from './values.ts';
import { vectorAt } from './vector.ts';

/** Each row's id, as a prefix (`topic:partition:` or `file:`) and a number, so that no string is made per record. */
export interface RowIds {
  readonly prefixes: readonly string[];
  /** Index into `prefixes`, by row. */
  readonly prefixOf: Int32Array;
  readonly numbers: Float64Array;
}

export function idAt(ids: RowIds, row: number): string {
  return `${ids.prefixes[ids.prefixOf[row]]}${ids.numbers[row]}`;
}

/** Ids that count up from `first` under one prefix. */
export function sequentialIds(prefix: string, first: number, length: number): RowIds {
  const numbers = new Float64Array(length);
  for (let row = 0; row < length; row++) numbers[row] = first + row;
  return { prefixes: [prefix], prefixOf: new Int32Array(length), numbers };
}

/** The rows to write to a sink or a reply, still as columns. */
export interface Output extends Scores {
  /** A `prediction` record nests `values` beside the id and scores. A `flat` record is `values` alone. */
  readonly shape: 'prediction' | 'flat';
  readonly ids: RowIds;
  /** The versions that made these rows (two, under a canary), and an index into them by row. */
  readonly models?: { readonly versions: readonly ModelVersion[]; readonly versionOf: Int32Array };
  /** For predictions whose reasons were asked for: the JSON of each one's `Explanation`. */
  readonly explanation?: TextColumn;
}

export type Explanation = { base: number; reasons: { input: string; value: Value; contribution: number }[] };

/** A prediction's scores, and then its explanation. */
export function resultColumns(output: Output): NamedColumn[] {
  const { explanation } = output;
  return explanation ? [...scoreColumns(output), ['explanation', explanation]] : scoreColumns(output);
}

export interface ModelVersion {
  readonly name: string;
  readonly version: number;
}

export type Prediction = {
  id: string;
  model?: string;
  version?: number;
  prediction?: number;
  predictedLabel?: string | null;
  probability?: number[];
  explanation?: Explanation;
  values?: Row;
};

export function takeOutput(output: Output, rows: Int32Array): Output {
  const { ids, models, explanation } = output;
  const selection = new RowSelection(rows);
  return {
    shape: output.shape,
    ids: { prefixes: ids.prefixes, prefixOf: selection.array(ids.prefixOf), numbers: selection.array(ids.numbers) },
    models: models && { versions: models.versions, versionOf: selection.array(models.versionOf) },
    ...takeScores(output, rows),
    ...(explanation && { explanation: selection.column(explanation) }),
  };
}

/** One row as the record that users see. Every encoder writes exactly this, in this order. */
export function recordAt(output: Output, row: number): Prediction | Row {
  if (output.shape === 'flat') return rowAt(output.values, row);
  const { models, prediction, predictedLabel, probability, explanation, values } = output;
  // The scores are spelt out for speed, so a new score must be added here too.
  SCORE_NAMES satisfies readonly ('prediction' | 'predictedLabel' | 'probability')[];
  const model = models?.versions[models.versionOf[row]];
  return {
    id: idAt(output.ids, row),
    ...(model && { model: model.name, version: model.version }),
    ...(prediction && { prediction: prediction.values[row] }),
    ...(predictedLabel && { predictedLabel: textAt(predictedLabel, row) }),
    ...(probability && { probability: vectorAt(probability, row) }),
    ...(explanation && { explanation: valueAt(explanation, row) as Explanation }),
    ...(values.columns.length > 0 && { values: rowAt(values, row) }),
  };
}
