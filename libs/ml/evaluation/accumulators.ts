import { RowSelection, slotValues, type VectorColumn } from '../../frame/index.ts';
import { joined } from '../math/joined.ts';
import { rowNorms, unitRows } from '../math/row-norms.ts';
import type { Decision } from '../servable.ts';
import type { Predictor } from '../stage.ts';
import { anomalyMetrics } from './anomaly.ts';
import { binaryMetrics, leadingMetrics, positiveMetrics } from './binary.ts';
import { logLossOf, multiclassMetrics } from './multiclass.ts';
import { rankingOf } from './ranking.ts';
import { regressionMetrics } from './regression.ts';
import type { Evaluation } from './result.ts';
import { type Clustered, silhouette } from './silhouette.ts';
import { Thresholds } from './thresholds.ts';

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
    return [joined(this.#chunks.map(([labels]) => labels)), joined(this.#chunks.map(([, values]) => values))];
  }
}

/** A matrix of more classes than this is too large to read, or to store with every version. */
const MAX_CONFUSION_SHOWN = 100;

/** A classifier's own rule may take a probability on its threshold either way, and may compute in float32. */
const RULE_TOLERANCE = 1e-6;

/** Adds the positive class's metrics. The threshold is among them only if it does explain every prediction. */
function withPositiveClass(overall: MetricAccumulator, { positive, threshold }: Decision): MetricAccumulator {
  const ranked = new Pairs();
  let hasProbabilities = false;
  let explains = threshold !== undefined;
  return {
    add(batch) {
      overall.add(batch);
      const { rows, labels, predictions, vector } = batch;
      const scores = vector ? slotValues(vector, positive) : predictions.map((own) => Number(own === positive));
      ranked.add(rows, labels, scores);
      hasProbabilities = vector !== undefined;
      const marginOf = (row: number): number =>
        (scores[row] - Number(threshold)) * (predictions[row] === positive ? 1 : -1);
      explains &&= hasProbabilities && rows.every((row) => marginOf(row) >= -RULE_TOLERANCE);
    },
    finish() {
      const measured = overall.finish();
      if (!measured.confusion) return measured;
      const ranking = rankingOf(...ranked.joined(), positive);
      const own = explains ? threshold : undefined;
      const leading = leadingMetrics(
        positiveMetrics(measured.confusion, positive),
        binaryMetrics(ranking).metrics.areaUnderPR,
      );
      return {
        ...measured,
        metrics: { ...leading, threshold: own ?? Number.NaN, ...measured.metrics },
        ...(hasProbabilities && { thresholds: new Thresholds(ranking).table(own) }),
      };
    },
  };
}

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
      const binary = size === 2 ? binaryMetrics(rankingOf(...ranked.joined(), 1)) : undefined;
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
  decision?: Decision,
): MetricAccumulator {
  const { task, labelCol, classCount = 2, detectsAnomalies, distanceMeasure } = predictor;
  if (task === 'clustering') return clusteringAccumulator(distanceMeasure === 'cosine');
  if (labelCol === undefined) return detectsAnomalies ? anomalyAccumulator() : NOTHING_TO_MEASURE;
  if (task === 'regression') return regressionAccumulator();
  const overall = classificationAccumulator(classCount);
  const labelled = decision ? withPositiveClass(overall, decision) : overall;
  return detectsAnomalies ? anomalyAccumulator(labelled) : labelled;
}
