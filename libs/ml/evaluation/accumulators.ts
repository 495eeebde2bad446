import { RowSelection, slotValues, type VectorColumn } from '../../frame/index.ts';
import { rowNorms, unitRows } from '../math/row-norms.ts';
import type { Predictor } from '../stage.ts';
import { anomalyMetrics } from './anomaly.ts';
import { binaryMetrics } from './binary.ts';
import { logLossOf, multiclassMetrics } from './multiclass.ts';
import { regressionMetrics } from './regression.ts';
import type { Evaluation } from './result.ts';
import { type Clustered, silhouette } from './silhouette.ts';

/** Only the rows listed in `rows` are measured. */
export interface ScoredBatch {
  readonly rows: Int32Array;
  readonly predictions: Float64Array;
  readonly labels: Float64Array;
  /** A classifier's probabilities, or a clusterer's features. */
  readonly vector?: VectorColumn;
}

/** Keeps what one task's metrics need from each batch, and no more. */
export interface MetricAccumulator {
  add(batch: ScoredBatch): void;
  finish(): Omit<Evaluation, 'rows'>;
}

/** Pairs of a label and a number, gathered over batches. */
class Pairs {
  readonly #chunks: [Float64Array, Float64Array][] = [];

  add(rows: Int32Array, labels: Float64Array, values: Float64Array): void {
    const selection = new RowSelection(rows);
    this.#chunks.push([selection.array(labels), selection.array(values)]);
  }

  joined(): [labels: Float64Array, values: Float64Array] {
    const length = this.#chunks.reduce((sum, [labels]) => sum + labels.length, 0);
    const [labels, values] = [new Float64Array(length), new Float64Array(length)];
    let offset = 0;
    for (const chunk of this.#chunks) {
      labels.set(chunk[0], offset);
      values.set(chunk[1], offset);
      offset += chunk[0].length;
    }
    return [labels, values];
  }
}

/** A matrix of more classes than this is too large to read, or to store with every version. */
const MAX_CONFUSION_SHOWN = 100;

function classificationAccumulator(classCount: number): MetricAccumulator {
  const counts = new Map<number, number[]>();
  const ranked = new Pairs();
  let size = classCount;
  let loss: number | undefined;
  let total = 0;
  return {
    add({ rows, labels, predictions, vector }) {
      const byClass = vector && Array.from({ length: classCount }, (_, slot) => slotValues(vector, slot));
      for (const row of rows) {
        const [label, predicted] = [labels[row], predictions[row]];
        // The data can hold a class that training never saw.
        size = Math.max(size, label + 1, predicted + 1);
        const line = counts.get(label) ?? [];
        line[predicted] = (line[predicted] ?? 0) + 1;
        counts.set(label, line);
        if (byClass) loss = (loss ?? 0) + logLossOf(label < classCount ? byClass[label][row] : 0);
      }
      total += rows.length;
      if (classCount === 2) ranked.add(rows, labels, byClass?.[1] ?? predictions);
    },
    finish() {
      const classes = Array.from({ length: size }, (_, index) => index);
      const { metrics, ...tables } = multiclassMetrics(classes.map((a) => classes.map((b) => counts.get(a)?.[b] ?? 0)));
      const binary = size === 2 ? binaryMetrics(...ranked.joined()) : undefined;
      const { accuracy, ...others } = metrics;
      return {
        metrics: { accuracy, ...binary?.metrics, logLoss: (loss ?? Number.NaN) / total, ...others },
        ...(size <= MAX_CONFUSION_SHOWN && tables),
        roc: binary?.roc,
      };
    },
  };
}

function regressionAccumulator(): MetricAccumulator {
  const pairs = new Pairs();
  return {
    add: ({ rows, labels, predictions }) => pairs.add(rows, labels, predictions),
    finish: () => regressionMetrics(...pairs.joined()),
  };
}

function clusteringAccumulator(cosine: boolean): MetricAccumulator {
  const batches: Clustered[] = [];
  return {
    add({ rows, predictions, vector }) {
      if (!vector) return;
      const selection = new RowSelection(rows);
      const features = selection.column(vector);
      batches.push({
        features: cosine ? unitRows(features, rowNorms(features, 2)) : features,
        clusters: selection.array(predictions),
      });
    },
    finish: () => silhouette(batches),
  };
}

/** With no label there is nothing to be right or wrong about, so `labelled` is absent. */
function anomalyAccumulator(labelled?: MetricAccumulator): MetricAccumulator {
  const pairs = new Pairs();
  return {
    add(batch) {
      labelled?.add(batch);
      if (batch.vector) pairs.add(batch.rows, batch.predictions, slotValues(batch.vector, 1));
    },
    finish() {
      const measured = labelled?.finish();
      return { ...measured, metrics: { ...measured?.metrics, ...anomalyMetrics(...pairs.joined()) } };
    },
  };
}

const NOTHING_TO_MEASURE: MetricAccumulator = { add() {}, finish: () => ({ metrics: {} }) };

export function accumulatorFor(
  predictor: Pick<Predictor, 'task' | 'labelCol' | 'classCount' | 'detectsAnomalies' | 'distanceMeasure'>,
): MetricAccumulator {
  const { task, labelCol, classCount = 2, detectsAnomalies, distanceMeasure } = predictor;
  if (task === 'clustering') return clusteringAccumulator(distanceMeasure === 'cosine');
  if (labelCol === undefined) return detectsAnomalies ? anomalyAccumulator() : NOTHING_TO_MEASURE;
  if (task === 'regression') return regressionAccumulator();
  const labelled = classificationAccumulator(classCount);
  return detectsAnomalies ? anomalyAccumulator(labelled) : labelled;
}
