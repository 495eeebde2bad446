import { z } from 'zod';

const point = z.tuple([z.number(), z.number()]);

/** A metric that the rows leave undefined, such as the area under ROC with one class present, is left out. */
const metrics = z.record(z.string(), z.number());

/** What a threshold does on some rows, for the positive class. */
export const operatingPointSchema = z.object({
  threshold: z.number(),
  flagsPerThousand: z.number(),
  precision: z.number(),
  recall: z.number(),
});

export const evaluationSchema = z.object({
  /** The rows that were measured: not those that a filter dropped, or that failed. */
  rows: z.int().min(0),
  metrics,
  /** Rows by true class, then by predicted class. */
  confusion: z.array(z.array(z.number())).optional(),
  /** For each class: `precisionByLabel`, `recallByLabel` and their like. */
  byLabel: z.array(metrics).optional(),
  /** False and true positive rates, thinned for drawing. */
  roc: z.array(point).optional(),
  /** For two classes with probabilities: a few thresholds, from strict to lax. */
  thresholds: z.array(operatingPointSchema).optional(),
  /** Predictions and their residuals (label - prediction), thinned for drawing. */
  residuals: z.array(point).optional(),
  clusterSizes: z.array(z.number()).optional(),
});

export type Evaluation = z.output<typeof evaluationSchema>;
export type Metrics = Evaluation['metrics'];
export type OperatingPoint = z.output<typeof operatingPointSchema>;
export type Point = z.output<typeof point>;

export const METRICS = {
  classification: [
    'accuracy',
    'f1',
    'weightedPrecision',
    'weightedRecall',
    'weightedTruePositiveRate',
    'weightedFalsePositiveRate',
    'weightedFMeasure',
    'hammingLoss',
    'logLoss',
    'areaUnderROC',
    'areaUnderPR',
  ],
  regression: ['rmse', 'mse', 'mae', 'r2', 'var'],
  clustering: ['silhouette'],
} as const;

/** Of the positive class, for two classes. `areaUnderPR` is of the second class, and `f1` is weighted, as in Spark. */
export const POSITIVE_METRICS = ['precision', 'recall', 'positiveAreaUnderPR', 'positiveF1'] as const;

const LOSSES = new Set(['weightedFalsePositiveRate', 'hammingLoss', 'logLoss', 'rmse', 'mse', 'mae']);

export function isLargerBetter(metric: string): boolean {
  return !LOSSES.has(metric);
}

export function definedOnly(values: Metrics): Metrics {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => Number.isFinite(value)));
}

/** The default of Spark's evaluator for each task, in the order in which to look for them. */
export const DEFAULT_METRICS = ['areaUnderROC', 'f1', 'rmse', 'silhouette'];
