import type { Column, NumberColumn, TextColumn, VectorColumn } from './column.ts';
import { concatColumns, concatFrames } from './concat.ts';
import type { Frame, NamedColumn } from './frame.ts';
import { RowSelection } from './take.ts';

/** What a model gives for a batch, row for row. A pipeline with no predictor gives `values` alone. */
export interface Scores {
  readonly prediction?: NumberColumn;
  readonly predictedLabel?: TextColumn;
  readonly probability?: VectorColumn;
  /** The kept columns. */
  readonly values: Frame;
}

export type ScoreName = Exclude<keyof Scores, 'values'>;

/** `Scores` with no key left out, so that a new score is a compile error wherever scores are rebuilt. */
type EveryScore = { readonly [Name in keyof Required<Scores>]: Scores[Name] };

/** Every score column, in the order in which records and tables show them. */
export const SCORE_NAMES: readonly ScoreName[] = Object.values({
  prediction: 'prediction',
  predictedLabel: 'predictedLabel',
  probability: 'probability',
} satisfies { [Name in ScoreName]: Name });

/** The score columns that are present, in the order of {@link SCORE_NAMES}. */
export function scoreColumns(scores: Pick<Scores, ScoreName>): NamedColumn[] {
  return SCORE_NAMES.flatMap((name): NamedColumn[] => (scores[name] ? [[name, scores[name]]] : []));
}

export function takeScores({ prediction, predictedLabel, probability, values }: Scores, rows: Int32Array): Scores {
  const selection = new RowSelection(rows);
  return {
    prediction: prediction && selection.column(prediction),
    predictedLabel: predictedLabel && selection.column(predictedLabel),
    probability: probability && selection.column(probability),
    values: values.take(rows),
  } satisfies EveryScore;
}

/** The scores of compatible models, end to end. A score column that any part lacks is left out. */
export function concatScores(parts: readonly Scores[]): Scores {
  function concat<Name extends ScoreName>(name: Name): Scores[Name];
  function concat(name: ScoreName): Column | undefined {
    const columns = parts.map((part) => part[name]);
    return columns.every((column) => column !== undefined) ? concatColumns(columns) : undefined;
  }
  return {
    prediction: concat('prediction'),
    predictedLabel: concat('predictedLabel'),
    probability: concat('probability'),
    values: concatFrames(parts.map(({ values }) => values)),
  } satisfies EveryScore;
}
