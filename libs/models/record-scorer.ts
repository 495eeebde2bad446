import { type Failure, quote, ScorelineError } from '../core/index.ts';
import {
  type Frame,
  hasField,
  isRecord,
  nameKey,
  type Output,
  rowRange,
  type Scores,
  type Verdicts,
} from '../frame/index.ts';
import {
  atOnce,
  type EnrichContext,
  type Explainer,
  explainerOf,
  type Model,
  type ScoringPlan,
  type TypedColumn,
} from '../ml/index.ts';
import { type Explain, explainLive } from './explanations.ts';

const NAMES_SHOWN = 50;

/** Rows that need no history any more, and the plan that scores them. */
export interface Unscored {
  readonly plan: ScoringPlan;
  readonly frame: Frame;
  readonly verdicts: Verdicts;
  readonly reasons?: { readonly explainer: Explainer; readonly explain: Explain };
}

/** Scores, with their explanations if those were asked for. */
export type Results = Scores & Pick<Output, 'explanation'>;

/** Scores rows that have been enriched, or that need no waiting. */
export function scoreNow({ plan, frame, verdicts, reasons }: Unscored): Results {
  const scores = plan.score(frame, verdicts);
  return reasons
    ? { ...scores, explanation: explainLive(reasons.explainer, frame, verdicts, reasons.explain) }
    : scores;
}

/** Scores rows with any model, waiting for its tables and its inference. */
export async function scoreRows(rows: Unscored, context: EnrichContext): Promise<Results> {
  return scoreNow({ ...rows, frame: await rows.plan.enrich(rows.frame, rows.verdicts, context) });
}

function listed(columns: readonly TypedColumn[]): string {
  const shown = columns.slice(0, NAMES_SHOWN).map(({ name }) => quote(name));
  return shown.join(', ') + (columns.length > NAMES_SHOWN ? ` and ${columns.length - NAMES_SHOWN} more` : '');
}

/**
 * Scores records that have no stream behind them, for the API and the library. A model with windows needs either its
 * features' values in each record, or the earlier records. An empty history is never assumed.
 */
export class RecordScorer {
  /** For records that come with no history. It reads the features' values from them. */
  readonly plan: ScoringPlan;
  /** For records that come with a history, from which it computes the features. */
  readonly historyPlan: ScoringPlan;
  /** The history features that the results depend on. */
  readonly features: readonly TypedColumn[];
  /**
   * What a record with no history holds: the inputs that are still needed, and then the features. Absent if a feature has the
   * name of an input, since a plain record would then pass for one that has the feature.
   */
  readonly inputs: readonly TypedColumn[] | undefined;
  readonly #model: Model;
  readonly #explainers = new Map<ScoringPlan, Explainer>();

  constructor(model: Model, keep: readonly string[] = []) {
    const { windows, signature } = model;
    this.#model = model;
    this.historyPlan = model.plan(keep);
    this.plan = windows ? model.planGivenFeatures(keep) : this.historyPlan;
    const readBy = ({ reads }: ScoringPlan): ((column: TypedColumn) => boolean) => {
      const names = new Set(reads.map(({ name }) => nameKey(name)));
      return ({ name }) => names.has(nameKey(name));
    };
    this.features = windows?.features.filter(readBy(this.plan)) ?? [];
    this.inputs = this.features.some(readBy(this.historyPlan))
      ? undefined
      : [...signature.inputs.filter(readBy(this.plan)), ...this.features];
  }

  /** The same rows, to be explained too if `explain` is given. It throws for a model that cannot be. */
  explaining(rows: Unscored, explain: Explain | undefined): Unscored {
    if (explain === undefined) return rows;
    const featuresGiven = rows.plan !== this.historyPlan;
    const explainer = this.#explainers.get(rows.plan) ?? explainerOf(this.#model, { featuresGiven });
    this.#explainers.set(rows.plan, explainer);
    return { ...rows, reasons: { explainer, explain } };
  }

  /** Why a record that has no history cannot be scored, if it cannot. `giveHistory` says how this caller gives one. */
  refusal(has: (name: string) => boolean, giveHistory: string): Failure | undefined {
    const missing = this.inputs ? this.features.filter(({ name }) => !has(name)) : this.features;
    if (missing.length === 0) return undefined;
    const remedy = this.inputs
      ? `Give ${missing.length === 1 ? 'its value' : 'their values'} with each record (null is a value), or ${giveHistory}`
      : `A feature has the name of an input, so their values cannot be given. Instead, ${giveHistory}`;
    return { code: 'NO_HISTORY', message: `The model computes ${listed(missing)} from earlier records. ${remedy}.` };
  }

  /** The records that lack a feature's value, by their place. It throws if none has them all. */
  refusals(records: readonly unknown[], giveHistory: string): Map<number, Failure> {
    const refused = new Map<number, Failure>();
    if (this.features.length === 0) return refused;
    for (const [row, record] of records.entries()) {
      const failure = isRecord(record) && this.refusal((name) => hasField(record, name), giveHistory);
      if (failure) refused.set(row, failure);
    }
    const [first] = refused.values();
    if (first && refused.size === records.filter(isRecord).length) throw new ScorelineError(first.code, first.message);
    return refused;
  }

  /** A caller may take the key of a history for granted. Read as null, it would leave the records with an empty history. */
  requireKeys(history: readonly unknown[]): void {
    for (const key of this.#model.windows?.keyColumns ?? []) {
      const row = history.findIndex((record) => isRecord(record) && !hasField(record, key));
      const problem = `${quote(key)} is missing, and the windows are partitioned by it. Give null if it has no value`;
      if (row >= 0) throw new ScorelineError('MISSING_COLUMN', `history[${row}]: ${problem}`);
    }
  }

  /**
   * Computes the features for a frame of `historyPlan`'s fields, whose first `earlier` rows are only history. If one of those
   * fails, so does the call, since the features of the others would be wrong.
   */
  enrich(frame: Frame, verdicts: Verdicts, earlier: number, context: EnrichContext): Frame {
    const enriched = atOnce(this.historyPlan.enrich(frame, verdicts, context));
    for (const [row, { code, message }] of verdicts.failures())
      if (row < earlier) throw new ScorelineError(code, `history[${row}]: ${message}`);
    return enriched;
  }

  /** As `rowsAfter`, for a caller with live tables, and scored. The earlier rows are not inferred. */
  async scoreAfter(
    earlier: number,
    frame: Frame,
    all: Verdicts,
    context: EnrichContext,
    explain?: Explain,
  ): Promise<{ scores: Results; verdicts: Verdicts }> {
    const whole = { ...context, ...this.#model.pipeline.wholeDataContext(), sessions: undefined };
    const rows = this.rowsAfter(earlier, await this.historyPlan.enrich(frame, all, whole), all);
    return { scores: await scoreRows(this.explaining(rows, explain), context), verdicts: rows.verdicts };
  }

  /** The rows after the first `earlier`. All the rows are one data set, taken in time order as in training. */
  rowsAfter(earlier: number, frame: Frame, all: Verdicts): Unscored {
    const enriched = this.enrich(frame, all, earlier, this.#model.pipeline.wholeDataContext());
    const rows = rowRange(earlier, frame.length);
    return { plan: this.historyPlan, frame: enriched.take(rows), verdicts: all.take(rows) };
  }
}
