import { hasCode, messageOf, ScorelineError } from '../core/index.ts';
import { type Frame, type NumberColumn, type Scores, slotValues } from '../frame/index.ts';
import { checkSpec } from '../spec/index.ts';
import { pack, unpack } from './artifact/container.ts';
import { bodySchema, detailsSchema, type ModelDetails, type SelfCheck } from './artifact/schema.ts';
import {
  checksInference,
  recordInferred,
  recordOutcomes,
  type SampleRow,
  sampleRows,
  syntheticRows,
  verifyOutcomes,
} from './artifact/self-check.ts';
import { checkThreshold, decisionOf, pipelineDeciding, stagesDeciding } from './decision.ts';
import type { Sessions } from './inference.ts';
import { type Explanation, explain } from './pipeline/explain.ts';
import { Pipeline, type TypedColumn } from './pipeline/pipeline.ts';
import { planScoring, readingFeatures } from './pipeline/plan.ts';
import { acceptingRenamed } from './pipeline/renamed.ts';
import { signatureOf } from './pipeline/signature.ts';
import { type ModelWindows, windowsOf } from './pipeline/windows.ts';
import type { Decision, PlanOptions, ScoringPlan, Servable, Signature } from './servable.ts';
import type { FittedStage } from './stage.ts';

export interface ModelParts {
  readonly stages: readonly FittedStage[];
  /** The data's columns that the stages read, in the data's order. Those of the label may be left out. */
  readonly columns: readonly TypedColumn[];
  /** The text of each class, where no stage gives it. */
  readonly classes?: readonly string[];
  /** Real rows for the self-check. Without any, rows are made up. */
  readonly sample?: Frame;
  readonly details?: ModelDetails;
}

interface Core {
  readonly pipeline: Pipeline;
  readonly signature: Signature;
  readonly windows: ModelWindows | undefined;
  readonly classes?: readonly string[];
  readonly sample: readonly SampleRow[];
  /** What the sample gave, for a model whose self-check must be waited for. */
  readonly outcomes?: SelfCheck;
}

/** A fitted pipeline, with what is known about it. It never changes. */
export class Model implements Servable {
  readonly signature: Signature;
  readonly details: ModelDetails;
  readonly pipeline: Pipeline;
  /** Absent for a model with no windows. */
  readonly windows: ModelWindows | undefined;
  /** Absent unless the model has two classes. */
  readonly decision: Decision | undefined;
  readonly #core: Core;

  private constructor(core: Core, details: ModelDetails) {
    this.#core = core;
    this.signature = core.signature;
    this.pipeline = core.pipeline;
    this.windows = core.windows;
    this.details = details;
    this.decision = decisionOf(core.signature, details, core.pipeline);
  }

  /** Validates every stage's params and state, and that the stages are compatible with each other. */
  static fromStages({ stages, columns, classes, sample, details = {} }: ModelParts): Model {
    const pipeline = new Pipeline(stages, columns);
    const signature = signatureOf(pipeline, classes);
    const rows = sample?.length ? sampleRows(signature.inputs, sample) : syntheticRows(signature.inputs, pipeline);
    return new Model({ pipeline, signature, windows: windowsOf(pipeline), classes, sample: rows }, details);
  }

  /**
   * Safe on untrusted bytes: a model is only data. Its checksum, its shape and the scores of its sample rows are
   * checked. Scores that need a runtime are left to `selfChecked`.
   */
  static fromBytes(bytes: Uint8Array): Model {
    try {
      const body = checkSpec(unpack(bytes), bodySchema, 'The model is not valid', { code: 'BAD_MODEL' });
      const pipeline = new Pipeline(body.stages, body.columns);
      const signature = signatureOf(pipeline, body.classes);
      if (JSON.stringify(signature) !== JSON.stringify(body.signature))
        throw new ScorelineError('BAD_MODEL', "The model's signature is not that of its stages");
      const sample = body.selfCheck.map(({ input }) => input);
      const outcomes = checksInference(pipeline) ? body.selfCheck : undefined;
      const model = new Model(
        { pipeline, signature, windows: windowsOf(pipeline), classes: body.classes, sample, outcomes },
        body.details,
      );
      if (!outcomes) verifyOutcomes(model, recordOutcomes(model, sample), body.selfCheck);
      return model;
    } catch (cause) {
      if (hasCode(cause, 'BAD_MODEL', 'NEWER_FORMAT', 'LIMIT_EXCEEDED', 'UNSUPPORTED')) throw cause;
      throw new ScorelineError('BAD_MODEL', `The model is not valid: ${messageOf(cause)}`, { cause });
    }
  }

  get stages(): readonly FittedStage[] {
    return this.pipeline.stages;
  }

  /** Scoring must be waited for: `plan.enrich` needs `sessions` in its context. */
  get infers(): boolean {
    return this.pipeline.inference.length > 0;
  }

  /** Its results have only float32's precision, or those of the library that it came from have. */
  get float32(): boolean {
    return this.details.float32 === true || this.pipeline.inference.some(({ float32 }) => float32);
  }

  /**
   * The part of the self-check that needs a runtime. A model that was loaded is verified, and a new one comes back with its
   * sample's scores, which `toBytes` needs. Any other model comes back as it is.
   */
  async selfChecked(sessions: Sessions): Promise<Model> {
    const { pipeline, sample, outcomes: saved } = this.#core;
    if (!checksInference(pipeline)) return this;
    const outcomes = await recordInferred(this, sample, sessions);
    if (!saved) return new Model({ ...this.#core, outcomes }, this.details);
    verifyOutcomes(this, outcomes, saved);
    return this;
  }

  /** The least and the most that `scoreOf` can give. Undefined where it gives nothing. */
  get scoreRange(): readonly [min: number, max: number] | undefined {
    if (this.signature.task === 'regression') return [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    return this.decision && this.signature.outputs.includes('probability') ? [0, 1] : undefined;
  }

  /** `_score`: the positive class's probability, a regression's value, or an anomaly score. Other models have none. */
  scoreOf({ prediction, probability }: Scores): NumberColumn | undefined {
    if (this.signature.task === 'regression') return prediction;
    return this.decision && probability && { type: 'double', values: slotValues(probability, this.decision.positive) };
  }

  plan(keep: readonly string[] = [], options: PlanOptions = {}): ScoringPlan {
    return this.#plan(keep, options, false);
  }

  /** For a caller with no history: a plan that reads the windows' features from the records, in place of their sources. */
  planGivenFeatures(keep: readonly string[] = [], options: PlanOptions = {}): ScoringPlan {
    return readingFeatures(this.#plan(keep, options, true), this.windows?.features ?? []);
  }

  #plan(keep: readonly string[], { threshold }: PlanOptions, windowsGiven: boolean): ScoringPlan {
    const planOf = (pipeline: Pipeline): ScoringPlan =>
      acceptingRenamed(planScoring(pipeline, this.signature, keep, windowsGiven), pipeline);
    const own = planOf(this.pipeline);
    if (threshold === undefined || threshold === this.decision?.threshold) return own;
    checkThreshold(this.signature, threshold);
    const positive = this.decision?.positive ?? 1;
    // Sessions and history belong to this pipeline's passes, so only the scoring is the other's.
    return { ...own, score: planOf(pipelineDeciding(this.pipeline, { positive, threshold })).score };
  }

  /** The same model of two classes, with this positive class and threshold. One with inference needs `selfChecked` again. */
  deciding(decision: Decision): Model {
    const details = { positive: decision.positive };
    if (decision.threshold === undefined && this.decision?.threshold === undefined) return this.with(details);
    if (decision.threshold !== undefined) checkThreshold(this.signature, decision.threshold);
    const { classes, pipeline } = this.#core;
    return this.rebuilt({ stages: stagesDeciding(pipeline, decision), columns: pipeline.columns, classes }).with(
      details,
    );
  }

  /** Importances or coefficients by feature name, at most `limit` of each. */
  explain(limit = Number.POSITIVE_INFINITY): Explanation {
    return explain(this.pipeline, limit);
  }

  /** Other stages for the same inputs. They are checked on this model's sample rows. */
  rebuilt(parts: Pick<ModelParts, 'stages' | 'columns' | 'classes'>): Model {
    const core = Model.fromStages(parts).#core;
    if (JSON.stringify(core.signature.inputs) !== JSON.stringify(this.signature.inputs))
      throw new TypeError('A rebuilt model must have the same inputs');
    return new Model({ ...core, sample: this.#core.sample }, this.details);
  }

  /** The same model, with these details added. */
  with(details: ModelDetails): Model {
    return new Model(this.#core, { ...this.details, ...details });
  }

  toBytes(): Buffer {
    const { pipeline, signature, classes, sample, outcomes } = this.#core;
    if (!outcomes && checksInference(pipeline))
      throw new TypeError('A model with inference is saved only after selfChecked');
    const details = detailsSchema.parse(this.details);
    const selfCheck = outcomes ?? recordOutcomes(this, sample);
    return pack({ signature, columns: pipeline.columns, classes, stages: pipeline.stages, details, selfCheck });
  }
}
