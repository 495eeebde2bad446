import { quote, ScorelineError } from '../../core/index.ts';
import { type FieldRequest, type Frame, forEachEntry, slotValues, type Verdicts } from '../../frame/index.ts';
import { nearestCentres } from '../math/clusters.ts';
import { dot, sumOf } from '../math/moments.ts';
import { Model } from '../model.ts';
import type { Program } from '../pipeline/pipeline.ts';
import type { Predictor } from '../stage.ts';
import { stageOf } from '../stages/index.ts';
import { numberInput, vectorInput } from '../stages/shared/index.ts';
import { type FitOptions, fitPipeline } from './fit.ts';
import { resolveStage, type StageSpec } from './spec.ts';

/** How a model did on rows just before it learned from them. Sums add up across batches. */
export interface Prequential {
  readonly rows: number;
  readonly sums: Readonly<Record<string, number>>;
}

/** A pipeline whose last stage learns one micro-batch at a time. It is immutable: `learn` returns a new one. */
export class OnlineModel {
  readonly model: Model;
  /** The columns to read: the inputs, and the sources of the label. */
  readonly reads: readonly FieldRequest[];
  readonly #prepare: Program;
  readonly #state: unknown;

  private constructor(model: Model, prepare: Program, state: unknown) {
    this.model = model;
    this.reads = prepare.reads;
    this.#prepare = prepare;
    this.#state = state;
  }

  /** Resumes from a model that {@link OnlineModel.current} gave. The last stage's parameters come from `specs`. */
  static resume({ stages, pipeline, details }: Model, specs: readonly StageSpec[]): OnlineModel {
    const last = stages.length - 1;
    const tuned = stages.with(last, { ...stages[last], params: resolveStage(specs[last]).params });
    return OnlineModel.#of(Model.fromStages({ stages: tuned, columns: pipeline.columns, details }));
  }

  static #of(model: Model): OnlineModel {
    const { featuresCol, labelCol } = predictorOf(model);
    const prepare = model.pipeline.compile([featuresCol, labelCol ?? []].flat(), 'evaluate');
    return new OnlineModel(model, prepare, model.stages.at(-1)?.state);
  }

  /** Fits the feature stages on `data`, and puts after them a learner that has learned nothing. */
  static start(specs: readonly StageSpec[], data: Frame, options: FitOptions = {}): OnlineModel {
    return OnlineModel.#of(fitPipeline(specs, data, { ...options, untrained: true }).model);
  }

  /** The model with everything learned so far. */
  current(): Model {
    const { stages, pipeline, details } = this.model;
    const last = stages.length - 1;
    const learned = stages.with(last, { ...stages[last], state: this.#state });
    return Model.fromStages({ stages: learned, columns: pipeline.columns, details });
  }

  /** Scores the batch, and then learns it. A row that cannot be learned from fails in `verdicts`. */
  learn(data: Frame, verdicts: Verdicts): { next: OnlineModel; before: Prequential } {
    const predictor = predictorOf(this.model);
    this.#prepare.enforceSize(data);
    const prepared = this.#prepare.run(data, verdicts);
    const { type, params } = this.model.stages[predictor.index];
    const stage = stageOf(type);
    failUnlearnable(prepared, predictor, verdicts);
    const scored = stage.load(params, this.#state, () => true)(prepared, verdicts);
    if (verdicts.live === 0) return { next: this, before: { rows: 0, sums: {} } };

    const live = scored.take(verdicts.liveRows());
    const state = stage.online?.learn(live, params, this.#state);
    return { next: new OnlineModel(this.model, this.#prepare, state), before: measure(live, predictor, this.#state) };
  }
}

function predictorOf({ pipeline, stages }: Model): Predictor & { readonly index: number } {
  const { predictor } = pipeline;
  if (predictor?.index === stages.length - 1 && stageOf(stages[predictor.index].type).online) return predictor;
  throw new ScorelineError('BAD_SPEC', 'The last stage does not learn online');
}

/** Squares of anything larger overflow, and one such row would ruin the weights. */
const MAX_SIZE = 1e150;

function failUnlearnable(frame: Frame, { task, featuresCol, labelCol }: Predictor, verdicts: Verdicts): void {
  const check = (name: string, row: number, value: number, isValid: (value: number) => boolean): void => {
    if (Number.isNaN(value)) verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing`);
    else if (!isValid(value))
      verdicts.fail(row, 'INVALID_VALUE', `${quote(name)} is ${value}, which cannot be learned`);
  };
  const isOrdinary = (value: number): boolean => Math.abs(value) < MAX_SIZE;
  for (const part of vectorInput(frame, featuresCol).parts)
    forEachEntry(part, (row, _, value) => check(part.name, row, value, isOrdinary));
  if (labelCol === undefined) return;
  const isClass = (value: number): boolean => value === 0 || value === 1;
  for (const [row, value] of numberInput(frame, labelCol).values.entries())
    check(labelCol, row, value, task === 'classification' ? isClass : isOrdinary);
}

function measure(
  scored: Frame,
  { task, featuresCol, labelCol, predictionCol, probabilityCol }: Predictor,
  state: unknown,
): Prequential {
  const rows = scored.length;
  if (labelCol === undefined) {
    const { distances } = nearestCentres(vectorInput(scored, featuresCol), (state as { centers: number[][] }).centers);
    return { rows, sums: { meanSquaredDistance: sumOf(distances) } };
  }
  const labels = numberInput(scored, labelCol).values;
  const errors = numberInput(scored, predictionCol).values.map((value, row) => Math.abs(value - labels[row]));
  if (task === 'regression' || probabilityCol === undefined)
    return { rows, sums: { mse: dot(errors, errors), mae: sumOf(errors) } };
  const positive = slotValues(vectorInput(scored, probabilityCol), 1);
  const losses = positive.map((chance, row) => -Math.log(Math.max(labels[row] === 1 ? chance : 1 - chance, 1e-15)));
  return { rows, sums: { accuracy: rows - sumOf(errors), logLoss: sumOf(losses) } };
}
