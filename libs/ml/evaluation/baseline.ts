import { denseVector, type Frame, rowRange, Verdicts } from '../../frame/index.ts';
import { withLabelIndexes } from '../classes.ts';
import { sumOf } from '../math/moments.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { numberInput } from '../stages/shared/index.ts';
import { accumulatorFor } from './accumulators.ts';
import { definedOnly, type Metrics } from './result.ts';

/** The metrics on `test` of always giving what is commonest in `train`, or its mean. Undefined where there is no label. */
export function baselineOf({ pipeline }: { pipeline: Pipeline }, train: Frame, test: Frame): Metrics | undefined {
  const { predictor } = pipeline;
  if (predictor?.labelCol === undefined) return undefined;
  const { labelCol, classCount } = predictor;
  const { run } = pipeline.compile([labelCol], 'evaluate');
  const labelsOf = (frame: Frame): Float64Array => {
    const verdicts = new Verdicts(frame.length);
    const { values } = numberInput(withLabelIndexes(run(frame, verdicts), predictor, verdicts), labelCol);
    return values.filter((label, row) => verdicts.isLive(row) && Number.isFinite(label));
  };
  const [seen, labels] = [labelsOf(train), labelsOf(test)];
  if (labels.length === 0) return undefined;

  const constant = (value: number): Float64Array => new Float64Array(labels.length).fill(value);
  const priors = new Array<number>(classCount ?? 0).fill(0);
  if (classCount) for (const label of seen) priors[label] += 1 / seen.length;
  const accumulator = accumulatorFor({ ...predictor, detectsAnomalies: false });
  accumulator.add({
    rows: rowRange(0, labels.length),
    labels,
    predictions: constant(classCount ? priors.indexOf(Math.max(...priors)) : sumOf(seen) / seen.length),
    vector: classCount ? denseVector('probability', labels.length, priors.map(constant)) : undefined,
  });
  return definedOnly(accumulator.finish().metrics);
}
