import { randomUUID } from 'node:crypto';
import { hasCode, messageOf, quote, ScorelineError } from '../core/index.ts';
import type { Rows, State, Step } from '../engine/index.ts';
import { Frame, type NamedColumn, nullColumn, toJson, type Verdicts } from '../frame/index.ts';
import { type Metrics, Model, OnlineModel, type Prequential, trainingColumns } from '../ml/index.ts';
import type { TrainContext } from './context.ts';
import { readTrainingData } from './fit.ts';
import type { PipelineSpec } from './spec.ts';
import { openLookups } from './tables.ts';

/** The running metrics weigh about this many of the latest rows. */
const HORIZON_ROWS = 2000;
/** A batch is small when it has at most this share of the rows learned so far. */
const SMALL_BATCH_SHARE = 0.01;
/** Of the last stage's keys, these say what its weights mean. The others only tune how the weights move. */
const FIXED_KEYS = ['type', 'featuresCol', 'labelCol', 'k'];

interface Progress {
  /** Tells this run of learning from one that was reset. */
  readonly id: string;
  /** Records that were read, and rows that were learned from. */
  readonly read: number;
  readonly learned: number;
  readonly recent: Prequential;
}

export interface SavedLearner extends Progress {
  /** The parts of the spec that must not change while these weights are in use. */
  readonly shape: string;
  /** The model's artifact, in Base64. */
  readonly model: string;
}

function shapeOf({ stages }: PipelineSpec): string {
  const learner: Readonly<Record<string, unknown>> = { ...stages.at(-1) };
  return toJson([...stages.slice(0, -1), FIXED_KEYS.map((key) => learner[key] ?? null)]);
}

export function resumeModel({ model }: SavedLearner, { stages }: PipelineSpec): OnlineModel {
  return OnlineModel.resume(Model.fromBytes(Buffer.from(model, 'base64')), stages);
}

export function runningMetrics({ rows, sums }: Prequential): Metrics {
  const means: Metrics = Object.fromEntries(Object.entries(sums).map(([name, sum]) => [name, sum / rows]));
  return 'mse' in means ? { rmse: Math.sqrt(means.mse), ...means } : means;
}

/** Adds a batch's sums to the running ones, which decay exponentially. */
function addWithDecay(recent: Prequential, batch: Prequential): Prequential {
  if (batch.rows === 0) return recent;
  const kept = Math.exp(-batch.rows / HORIZON_ROWS);
  const sums = Object.entries(batch.sums).map(([name, sum]) => [name, sum + kept * (recent.sums[name] ?? 0)]);
  return { rows: batch.rows + kept * recent.rows, sums: Object.fromEntries(sums) };
}

/** A learner's only step. Its state is the model's weights. */
export class LearnStep implements Step, State<SavedLearner> {
  readonly #spec: PipelineSpec;
  readonly #context: TrainContext;
  /** Both are set by `restore`, which the engine calls first. */
  #online!: OnlineModel;
  #progress!: Progress;
  #lastBatchDiverged = false;

  constructor(spec: PipelineSpec, context: TrainContext) {
    this.#spec = spec;
    this.#context = context;
  }

  async restore(saved: SavedLearner | undefined): Promise<void> {
    const spec = this.#spec;
    if (saved && saved.shape !== shapeOf(spec)) {
      const advice = 'Give the spec another name, or learn afresh with train --reset.';
      throw new ScorelineError('CONFLICT', `${quote(spec.name)} has been learning with other stages. ${advice}`);
    }
    const { id = randomUUID(), read = 0, learned = 0, recent = { rows: 0, sums: {} } } = saved ?? {};
    this.#online = saved ? resumeModel(saved, spec) : await this.#untrainedModel();
    this.#progress = { id, read, learned, recent };
  }

  save(): SavedLearner {
    const model = this.#online.current().toBytes().toString('base64');
    return { shape: shapeOf(this.#spec), model, ...this.#progress };
  }

  async apply(rows: Rows): Promise<Rows> {
    const { frame, verdicts } = await rows.input.decode(this.#online.reads);
    const { next, before } = this.#learn(frame, verdicts);
    const { id, read, learned, recent } = this.#progress;
    this.#online = next;
    this.#progress = {
      id,
      read: read + verdicts.length,
      learned: learned + before.rows,
      recent: addWithDecay(recent, before),
    };
    return { ...rows, frame, verdicts };
  }

  /** With no `data` to show otherwise, every input is a number. */
  async #untrainedModel(): Promise<OnlineModel> {
    const spec = this.#spec;
    const { warn, locateStage } = this.#context;
    const numbers = (trainingColumns(spec.stages) ?? []).map((name): NamedColumn => [name, nullColumn('double', 0)]);
    const frame = spec.data ? await readTrainingData(spec, this.#context) : new Frame(0, numbers);
    const { stages, tables } = await openLookups(spec, frame, this.#context);
    return OnlineModel.start(stages, frame, { tables, warn, locateStage });
  }

  /**
   * One outlier can make a small batch's descent diverge. To stop there would stop every restart at the same record, so
   * such a batch becomes dead letters. A large batch, or a second in a row, means that the spec is at fault.
   */
  #learn(frame: Frame, verdicts: Verdicts): ReturnType<OnlineModel['learn']> {
    try {
      const outcome = this.#online.learn(frame, verdicts);
      this.#lastBatchDiverged = false;
      return outcome;
    } catch (error) {
      const isSmall = verdicts.live <= SMALL_BATCH_SHARE * this.#progress.learned;
      if (!hasCode(error, 'DIVERGED') || this.#lastBatchDiverged || !isSmall) throw error;
      this.#lastBatchDiverged = true;
      for (const row of verdicts.liveRows()) verdicts.fail(row, 'DIVERGED', messageOf(error));
      return { next: this.#online, before: { rows: 0, sums: {} } };
    }
  }
}
