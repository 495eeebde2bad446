import { convertColumn, denseVector, type Frame, type NumberColumn, rowRange, Verdicts } from '../../frame/index.ts';
import { withLabelIndexes } from '../classes.ts';
import type { BoundPipeline } from '../lookups.ts';
import { sumOf } from '../math/moments.ts';
import { accumulatorFor } from './accumulators.ts';
import { definedOnly, type Metrics } from './result.ts';

/** Each row's label, as the predictor sees it. NaN for a row that has none, or is dropped or fails on the way to it. */
export function labelsOf({ pipeline }: BoundPipeline, frame: Frame): Float64Array {
  const { predictor } = pipeline;
  if (predictor?.labelCol === undefined) return new Float64Array(frame.length).fill(Number.NaN);
  const { labelCol } = predictor;
  const verdicts = new Verdicts(frame.length);
  const found = pipeline.compile([labelCol], 'evaluate').run(frame, verdicts);
  const { values } = convertColumn(
    labelCol,
    withLabelIndexes(found, predictor, verdicts).column(labelCol),
    'double',
    verdicts,
  ) as NumberColumn;
  return values.map((label, row) => (verdicts.isLive(row) ? label : Number.NaN));
}

/** The rows of each of two classes. */
export function labelCounts(model: BoundPipeline, frame: Frame): number[] {
  const labels = labelsOf(model, frame);
  return [0, 1].map((index) => labels.reduce((count, label) => count + Number(label === index), 0));
}

/** The metrics on `test` of always giving what is commonest in `train`, or its mean. Undefined where there is no label. */
export function baselineOf(model: BoundPipeline, train: Frame, test: Frame): Metrics | undefined {
  const { predictor } = model.pipeline;
  if (predictor?.labelCol === undefined) return undefined;
  const { classCount } = predictor;
  const [seen, labels] = [train, test].map((frame) => labelsOf(model, frame).filter(Number.isFinite));
  if (labels.length === 0) return undefined;

  const constant = (value: number): Float64Array => new Float64Array(labels.length).fill(value);
  const priors = new Array<number>(classCount ?? 0).fill(0);
  if (classCount) for (const label of seen) priors[label] += 1 / seen.length;
  const accumulator = accumulatorFor(
    { ...predictor, detectsAnomalies: false },
    model.decision && { positive: model.decision.positive },
  );
  accumulator.add({
    rows: rowRange(0, labels.length),
    labels,
    predictions: constant(classCount ? priors.indexOf(Math.max(...priors)) : sumOf(seen) / seen.length),
    vector: classCount ? denseVector('probability', labels.length, priors.map(constant)) : undefined,
  });
  return definedOnly(accumulator.finish().metrics);
}
