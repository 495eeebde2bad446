import { Frame, type NumberColumn, nameKey, type TextColumn, type VectorColumn } from '../../frame/index.ts';
import { hiddenName, isHidden } from '../enrichment.ts';
import type { ScoringPlan, Signature } from '../servable.ts';
import type { Pipeline, TypedColumn } from './pipeline.ts';
import { resultColumns } from './signature.ts';

function labelColumn({ values }: NumberColumn, classes: readonly string[]): TextColumn {
  const codes = new Int32Array(values.length);
  for (let row = 0; row < codes.length; row++)
    codes[row] = values[row] >= 0 && values[row] < classes.length ? values[row] : -1;
  return { type: 'string', codes, dictionary: classes };
}

export function planScoring(
  pipeline: Pipeline,
  signature: Signature,
  keep: readonly string[],
  windowsGiven = false,
): ScoringPlan {
  const { predictor } = pipeline;
  const results = resultColumns(pipeline);
  if (!predictor) {
    const kept = keep.length > 0 ? keep : results;
    const { run, ...program } = pipeline.compile(kept, 'score', { windowsGiven });
    return { ...program, score: (frame, verdicts) => ({ values: run(frame, verdicts).select(kept) }) };
  }

  const classes = signature.outputs.includes('predictedLabel') ? signature.classes : undefined;
  const isLabel = (name: string): boolean => classes !== undefined && nameKey(name) === 'predictedlabel';
  const { run, ...program } = pipeline.compile([...results, ...keep.filter((name) => !isLabel(name))], 'score', {
    required: results,
    windowsGiven,
  });
  const { predictionCol, probabilityCol } = predictor;
  return {
    ...program,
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

/** Turns a plan that reads the windows' hidden columns into one that reads the features under their own names. */
export function readingFeatures(plan: ScoringPlan, features: readonly TypedColumn[]): ScoringPlan {
  const given = features.filter(({ name }) =>
    plan.reads.some((field) => nameKey(field.name) === nameKey(hiddenName(name))),
  );
  const isGiven = (name: string): boolean => given.some((feature) => nameKey(feature.name) === nameKey(name));
  const hide = (frame: Frame): Frame => frame.with(given.map(({ name }) => [hiddenName(name), frame.column(name)]));
  return {
    reads: [
      ...plan.reads.filter(({ name }) => !isHidden(name) && !isGiven(name)),
      ...given.map((feature) => ({ ...feature, input: true })),
    ],
    enrich: (frame, verdicts, context) => plan.enrich(hide(frame), verdicts, context),
    score: (frame, verdicts) => plan.score(hide(frame), verdicts),
    enforceSize: (frame) => plan.enforceSize(hide(frame)),
  };
}
