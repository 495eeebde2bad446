import { type Failure, quote } from '../../core/index.ts';
import {
  convertColumn,
  type FieldRequest,
  type Frame,
  type NumberColumn,
  rowRange,
  Verdicts,
} from '../../frame/index.ts';
import { withLabelIndexes } from '../classes.ts';
import { type EnrichContext, isHidden } from '../enrichment.ts';
import type { Sessions } from '../inference.ts';
import { ML_LIMITS } from '../limits.ts';
import type { BoundPipeline } from '../lookups.ts';
import { atOnce } from '../pipeline/passes.ts';
import type { Pipeline, Program } from '../pipeline/pipeline.ts';
import { resultColumns } from '../pipeline/signature.ts';
import type { Predictor } from '../stage.ts';
import { vectorInput } from '../stages/shared/index.ts';
import { accumulatorFor, type MetricAccumulator, type ScoredBatch } from './accumulators.ts';
import { effectiveDecision } from './own-threshold.ts';
import { definedOnly, type Evaluation } from './result.ts';

/** The values of a label or a prediction. Rows whose value cannot be measured fail. */
function measurable(frame: Frame, name: string, task: Predictor['task'], verdicts: Verdicts): Float64Array {
  const { values } = convertColumn(name, frame.column(name), 'double', verdicts) as NumberColumn;
  const bound = task === 'clustering' ? ML_LIMITS.categories.max : ML_LIMITS.classes.max;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    const valid =
      task === 'regression' ? Number.isFinite(value) : Number.isInteger(value) && value >= 0 && value < bound;
    if (valid || !verdicts.isLive(row)) continue;
    if (Number.isNaN(value)) verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing`);
    else verdicts.fail(row, 'INVALID_VALUE', `${quote(name)} is ${value}, which ${task} cannot be measured on`);
  }
  return values;
}

function vectorOf({ task, featuresCol, probabilityCol }: Predictor): string | undefined {
  return task === 'clustering' ? featuresCol : probabilityCol;
}

/** The columns that measuring a predictor needs. */
function measuredColumns(predictor: Predictor): string[] {
  return [predictor.predictionCol, predictor.labelCol, vectorOf(predictor)].filter((name) => name !== undefined);
}

/** Takes what the metrics need from a frame that has the {@link measuredColumns}. */
function scoredBatchOf(scored: Frame, predictor: Predictor, verdicts: Verdicts): ScoredBatch {
  const { task, predictionCol, labelCol } = predictor;
  const predictions = measurable(scored, predictionCol, task, verdicts);
  const labels =
    labelCol === undefined
      ? predictions
      : measurable(withLabelIndexes(scored, predictor, verdicts), labelCol, task, verdicts);
  const name = vectorOf(predictor);
  const vector = name === undefined ? undefined : vectorInput(scored, name);
  return { rows: verdicts.liveRows(), predictions, labels, vector };
}

/** Measures a model batch by batch, by the code that serves it. Filters for training only apply too. */
export class Evaluator {
  /** The columns to read: the model's inputs, and the sources of its label. */
  readonly reads: readonly FieldRequest[];
  readonly #pipeline: Pipeline;
  readonly #lookups: EnrichContext;
  readonly #program: Program;
  readonly #predictor?: Predictor;
  readonly #accumulator?: MetricAccumulator;
  #rows = 0;

  constructor({ pipeline, decision, lookups = {} }: BoundPipeline) {
    this.#lookups = lookups;
    const { predictor } = pipeline;
    this.#pipeline = pipeline;
    this.#predictor = predictor;
    this.#accumulator = predictor && accumulatorFor(predictor, decision && effectiveDecision(pipeline, decision));
    this.#program = pipeline.compile(predictor ? measuredColumns(predictor) : resultColumns(pipeline), 'evaluate');
    this.reads = this.#program.reads;
  }

  /** Adds the hidden columns that a whole data set lacks. A model with windows can then be measured on any of its rows. */
  enrich(whole: Frame, verdicts: Verdicts): Frame {
    const used = whole.select([...this.reads.map(({ name }) => name), ...whole.names.filter(isHidden)]);
    return atOnce(this.#program.enrich(used, verdicts, { ...this.#lookups, ...this.#pipeline.wholeDataContext() }));
  }

  /** Adds the columns of the model's inference, which `add` cannot wait for. */
  async infer(frame: Frame, verdicts: Verdicts, sessions: Sessions): Promise<Frame> {
    return this.#program.enrich(frame, verdicts, { ...this.#lookups, sessions });
  }

  /** Rows that `verdicts` shows as dropped or failed afterwards are not measured. */
  add(frame: Frame, verdicts: Verdicts, observe?: (batch: ScoredBatch) => void): void {
    const scored = this.#program.run(atOnce(this.#program.enrich(frame, verdicts, this.#lookups)), verdicts);
    if (this.#predictor) {
      const batch = scoredBatchOf(scored, this.#predictor, verdicts);
      this.#accumulator?.add(batch);
      observe?.(batch);
    }
    this.#rows += verdicts.live;
  }

  result(): Evaluation {
    const found = this.#rows > 0 ? this.#accumulator?.finish() : undefined;
    return { rows: this.#rows, ...found, metrics: definedOnly(found?.metrics ?? {}) };
  }
}

const BATCH_ROWS = 65_536;

export interface EvaluateOptions {
  /** Measure only these rows, which are in ascending order. The others are still history. */
  readonly rows?: Int32Array;
  /** What has already become of the frame's rows. */
  readonly verdicts?: Verdicts;
  /** Sees each batch that is measured. `placeOf` gives a row's place in the frame. */
  observe?(batch: ScoredBatch, placeOf: (row: number) => number): void;
}

export interface Evaluated {
  readonly evaluation: Evaluation;
  /** The rows that the model could not score, which the metrics leave out. */
  readonly failures: [row: number, Failure][];
}

/** Yields the rows to measure in batches, and notes each batch's failures once the caller is done with it. */
function* batchesOf(
  evaluator: Evaluator,
  frame: Frame,
  options: EvaluateOptions,
  failures: Evaluated['failures'],
): Generator<[Frame, Verdicts, observe: (batch: ScoredBatch) => void]> {
  const earlier = options.verdicts?.copy() ?? new Verdicts(frame.length);
  const used = evaluator.enrich(frame, earlier);
  const { rows = rowRange(0, frame.length) } = options;
  for (let start = 0; start < rows.length; start += BATCH_ROWS) {
    const part = rows.subarray(start, start + BATCH_ROWS);
    const verdicts = earlier.take(part);
    yield [
      part.length === frame.length ? used : used.take(part),
      verdicts,
      (batch) => options.observe?.(batch, (row) => part[row]),
    ];
    for (const [row, failure] of verdicts.failures()) failures.push([part[row], failure]);
  }
}

/** Measures a model on a whole data set. A model with inference needs {@link evaluateAsync}. */
export function evaluate(model: BoundPipeline, frame: Frame, options: EvaluateOptions = {}): Evaluated {
  const evaluator = new Evaluator(model);
  const failures: Evaluated['failures'] = [];
  for (const batch of batchesOf(evaluator, frame, options, failures)) evaluator.add(...batch);
  return { evaluation: evaluator.result(), failures };
}

/** As {@link evaluate}, for any model. Only the rows that are measured are inferred. */
export async function evaluateAsync(
  model: BoundPipeline,
  frame: Frame,
  sessions: Sessions,
  options: EvaluateOptions = {},
): Promise<Evaluated> {
  const evaluator = new Evaluator(model);
  const failures: Evaluated['failures'] = [];
  for (const [batch, verdicts, observe] of batchesOf(evaluator, frame, options, failures))
    evaluator.add(await evaluator.infer(batch, verdicts, sessions), verdicts, observe);
  return { evaluation: evaluator.result(), failures };
}
