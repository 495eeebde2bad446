import type { FieldRequest, Frame, ScalarType, ScoreName, Scores, Verdicts } from '../frame/index.ts';
import type { EnrichContext } from './enrichment.ts';

/** What a model takes and gives. Promotion compares two of these. */
export interface Signature {
  readonly inputs: readonly { readonly name: string; readonly type: ScalarType }[];
  readonly task: 'classification' | 'regression' | 'clustering' | 'transformation';
  /** A classifier's classes, in the order of `probability`. */
  readonly classes?: readonly string[];
  readonly outputs: readonly ScoreName[];
  /** For a transformation: the columns that it gives by default, such as `features[3]` for a vector of 3 slots. */
  readonly values?: readonly string[];
}

export interface PlannedField extends FieldRequest {
  /** Another of the plan's fields, which holds the same column. The data needs only one of the two. */
  readonly otherName?: string;
}

/** The one scoring path: evaluation, `score`, REST and streams all go through it. */
export interface ScoringPlan {
  /** The columns to decode: the model's inputs, with their types, and those that are only kept. */
  readonly reads: readonly PlannedField[];
  /**
   * Adds the columns of the model's windows, lookups and inference, and adds the live rows to the context's history. Any rows
   * of the result can then be scored. It gives a promise only for inference, or for a table on another server.
   */
  enrich(frame: Frame, verdicts: Verdicts, context: EnrichContext): Frame | Promise<Frame>;
  /**
   * Scores every row. The results of a row that is not live afterwards mean nothing. Without `enrich` first, lookups use the
   * tables saved in the model, a model with windows throws NO_HISTORY, and one with inference throws UNSUPPORTED.
   */
  score(frame: Frame, verdicts: Verdicts): Scores;
  /** Refuses a batch whose scores would be too large for a stream, before any is computed. */
  enforceSize(frame: Frame): void;
}

/** For a model of two classes. */
export interface Decision {
  /** The index of the positive class. */
  readonly positive: 0 | 1;
  /** A record is positive if its score is at least this. Without it, the classifier's own rule decides. */
  readonly threshold?: number;
}

export interface PlanOptions {
  /** In place of the version's own. A model that has no probabilities for two classes throws BAD_USAGE. */
  readonly threshold?: number;
}

/** The part of a loaded model that serving depends on. */
export interface Servable {
  readonly signature: Signature;
  /** `keep` names input or computed columns to return in `values`. A plan is costly to make, and cheap to use. */
  plan(keep?: readonly string[], options?: PlanOptions): ScoringPlan;
}
