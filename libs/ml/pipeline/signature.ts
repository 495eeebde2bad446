import { quote, ScorelineError } from '../../core/index.ts';
import { type Frame, isNumeric, type ScalarColumn } from '../../frame/index.ts';
import type { Signature } from '../servable.ts';
import type { Predictor } from '../stage.ts';
import { classLabels } from './label.ts';
import type { Pipeline } from './pipeline.ts';

/** The columns that make up a prediction or, where nothing predicts, those of the last stage that writes any. */
export function resultColumns({ predictor, wirings }: Pipeline): string[] {
  if (predictor) return [predictor.predictionCol, predictor.probabilityCol ?? []].flat();
  const last = wirings.findLast(({ derives, trainOnly }) => derives.length > 0 && !trainOnly);
  return last?.derives.map(({ output }) => output) ?? [];
}

function checkResults(results: Frame, { predictionCol, probabilityCol, classCount }: Predictor): void {
  if (!isNumeric(results.column(predictionCol)))
    throw new ScorelineError('BAD_MODEL', `The prediction ${quote(predictionCol)} must stay a number`);
  const probability = probabilityCol === undefined ? undefined : results.column(probabilityCol);
  if (probability && (probability.type !== 'vector' || probability.width !== classCount))
    throw new ScorelineError('BAD_MODEL', 'The probability must stay a vector with a slot for each class');
}

/** Throws if the stages are not compatible with each other. `givenLabels` names the classes where no stage does. */
export function signatureOf(pipeline: Pipeline, givenLabels?: readonly string[]): Signature {
  const { predictor, columns } = pipeline;
  const order = new Map(columns.map(({ name }, index) => [name, index]));
  const inputs = pipeline
    .compile(resultColumns(pipeline), 'score')
    .reads.map(({ name, type }) => {
      if (type) return { name, type };
      if (pipeline.lists.has(name)) return { name, type: 'string' as const };
      throw new ScorelineError('BAD_MODEL', `The model reads a column ${quote(name)} whose type it does not give`);
    })
    .sort((a, b) => Number(order.get(a.name)) - Number(order.get(b.name)));
  const results = pipeline.probe(resultColumns(pipeline));
  if (!predictor) {
    const values = results.columns.map(([name, column]) => {
      if (column.type === 'vector') return `${name}[${column.width}]`;
      column satisfies ScalarColumn;
      return name;
    });
    return { inputs, task: 'transformation', outputs: [], values };
  }
  checkResults(results, predictor);
  if (predictor.task !== 'classification') return { inputs, task: predictor.task, outputs: ['prediction'] };

  const labels = givenLabels ?? classLabels(pipeline);
  return {
    inputs,
    task: 'classification',
    classes: Array.from({ length: predictor.classCount ?? 2 }, (_, index) => labels?.[index] ?? String(index)),
    outputs: [
      'prediction',
      ...(labels ? (['predictedLabel'] as const) : []),
      ...(predictor.probabilityCol === undefined ? [] : (['probability'] as const)),
    ],
  };
}
