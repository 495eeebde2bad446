import { randomUUID } from 'node:crypto';
import type { Positions } from '../connectors/index.ts';
import { quote, ScorelineError } from '../core/index.ts';
import { Frame, type NamedColumn, nullColumn, toJson } from '../frame/index.ts';
import { type Metrics, Model, OnlineModel, type Prequential, trainingColumns } from '../ml/index.ts';
import type { Documents, Lease, Registry } from '../registry/index.ts';
import type { TrainContext } from './context.ts';
import { readTrainingData } from './fit.ts';
import type { PipelineSpec } from './spec.ts';

const FORMAT = 1;
/** The running metrics weigh about this many of the latest rows. */
const HORIZON_ROWS = 2000;

/** All that a learner has: it is stored in one write, so its weights and its positions always agree. */
export interface LearnerState {
  /** Tells this run of learning from one that was reset. */
  readonly id: string;
  readonly online: OnlineModel;
  readonly positions: Positions;
  /** Records that were read, and rows that were learned from. */
  readonly read: number;
  readonly learned: number;
  readonly recent: Prequential;
}

interface Saved extends Omit<LearnerState, 'online'> {
  readonly format: number;
  /** What must not change under stored weights. */
  readonly shape: string;
  /** The model's artifact, in Base64. */
  readonly model: string;
}

/** Of the learner's own keys, these say what its weights mean. The others only tune how they move. */
const FIXED_KEYS = ['type', 'featuresCol', 'labelCol', 'k'];

function shapeOf({ stages }: PipelineSpec): string {
  const learner: Readonly<Record<string, unknown>> = { ...stages.at(-1) };
  return toJson([...stages.slice(0, -1), FIXED_KEYS.map((key) => learner[key] ?? null)]);
}

export function runningMetrics({ recent: { rows, sums } }: LearnerState): Metrics {
  const means: Metrics = Object.fromEntries(Object.entries(sums).map(([name, sum]) => [name, sum / rows]));
  return 'mse' in means ? { rmse: Math.sqrt(means.mse), ...means } : means;
}

export function fade(recent: Prequential, batch: Prequential): Prequential {
  if (batch.rows === 0) return recent;
  const kept = Math.exp(-batch.rows / HORIZON_ROWS);
  const sums = Object.entries(batch.sums).map(([name, sum]) => [name, sum + kept * (recent.sums[name] ?? 0)]);
  return { rows: batch.rows + kept * recent.rows, sums: Object.fromEntries(sums) };
}

/** With no data to show otherwise, every input is a number. */
async function firstState(spec: PipelineSpec, context: TrainContext): Promise<LearnerState> {
  const numbers = (trainingColumns(spec.stages) ?? []).map((name): NamedColumn => [name, nullColumn('double', 0)]);
  const frame = spec.data ? await readTrainingData(spec, context) : new Frame(0, numbers);
  const online = OnlineModel.start(spec.stages, frame, { warn: context.warn, locateStage: context.locateStage });
  return { id: randomUUID(), online, positions: {}, read: 0, learned: 0, recent: { rows: 0, sums: {} } };
}

/** A learner's state in the registry. Only the holder of the lease can write it. */
export class LearnerStore {
  readonly #documents: Documents<Saved>;
  readonly #spec: PipelineSpec;
  readonly #lease: Lease;

  constructor(registry: Registry, spec: PipelineSpec, lease: Lease) {
    this.#documents = registry.documents('learners');
    this.#spec = spec;
    this.#lease = lease;
  }

  async load(context: TrainContext, reset: boolean): Promise<LearnerState> {
    const { name, stages } = this.#spec;
    const saved = reset ? undefined : (await this.#documents.get(name))?.value;
    if (!saved) return firstState(this.#spec, context);
    const { format, shape, model, ...state } = saved;
    if (format > FORMAT)
      throw new ScorelineError(
        'NEWER_FORMAT',
        `The learner ${quote(name)} was stored by a newer release of Scoreline.`,
      );
    if (shape !== shapeOf(this.#spec)) {
      const advice = 'Give the spec another name, or learn afresh with train --reset.';
      throw new ScorelineError('CONFLICT', `${quote(name)} has been learning with other stages. ${advice}`);
    }
    return { ...state, online: OnlineModel.resume(Model.fromBytes(Buffer.from(model, 'base64')), stages) };
  }

  async save({ online, ...state }: LearnerState): Promise<void> {
    const saved = {
      format: FORMAT,
      shape: shapeOf(this.#spec),
      model: online.current().toBytes().toString('base64'),
      ...state,
    };
    await this.#documents.put(this.#spec.name, saved, { lease: this.#lease });
  }
}
