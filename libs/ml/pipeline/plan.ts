import { Frame, type NumberColumn, nameKey, type TextColumn, type VectorColumn } from '../../frame/index.ts';
import type { ScoringPlan, Signature } from '../servable.ts';
import type { Pipeline } from './pipeline.ts';
import { resultColumns } from './signature.ts';

function labelColumn({ values }: NumberColumn, classes: readonly string[]): TextColumn {
  const codes = new Int32Array(values.length);
  for (let row = 0; row < codes.length; row++)
    codes[row] = values[row] >= 0 && values[row] < classes.length ? values[row] : -1;
  return { type: 'string', codes, dictionary: classes };
}

export function planScoring(pipeline: Pipeline, signature: Signature, keep: readonly string[]): ScoringPlan {
  const { predictor } = pipeline;
  const results = resultColumns(pipeline);
  if (!predictor) {
    const kept = keep.length > 0 ? keep : results;
    const { reads, run, enforceSize } = pipeline.compile(kept, 'score');
    return { reads, enforceSize, score: (frame, verdicts) => ({ values: run(frame, verdicts).select(kept) }) };
  }

  const classes = signature.outputs.includes('predictedLabel') ? signature.classes : undefined;
  const isLabel = (name: string): boolean => classes !== undefined && nameKey(name) === 'predictedlabel';
  const { reads, run, enforceSize } = pipeline.compile(
    [...results, ...keep.filter((name) => !isLabel(name))],
    'score',
    results,
  );
  const { predictionCol, probabilityCol } = predictor;
  return {
    reads,
    enforceSize,
    score(frame, verdicts) {
      const found = run(frame, verdicts);
      // The signature has checked these columns' types.
      const prediction = found.column(predictionCol) as NumberColumn;
      const probability = probabilityCol === undefined ? undefined : (found.column(probabilityCol) as VectorColumn);
      const predictedLabel = classes && labelColumn(prediction, classes);
      const values = new Frame(
        frame.length,
        keep.map((name) => [name, predictedLabel && isLabel(name) ? predictedLabel : found.column(name)]),
      );
      return { prediction, predictedLabel, probability, values };
    },
  };
}
