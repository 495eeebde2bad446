import { sourceOf } from '../connectors/index.ts';
import { quote, ScorelineError } from '../core/index.ts';
import type { State } from './checkpoint.ts';
import type { Query } from './query.ts';
import type { PartialStreamSpec } from './spec/keys.ts';
import { hasRunningTotals } from './spec/rules.ts';

export interface SavedQuery {
  /** The data that the checkpoint's positions refer to. */
  readonly source: string;
  readonly totals?: unknown;
}

function describeSource({ source }: PartialStreamSpec): string {
  if (!source) return 'a custom source';
  return sourceOf(source).connector.describe?.(source) ?? `a ${source.type} source`;
}

/** What a scoring stream stores with its positions: its running totals, if it has any. */
export class QueryState implements State<SavedQuery> {
  readonly source: string;
  readonly #spec: PartialStreamSpec;
  readonly #query: Query;

  constructor(spec: PartialStreamSpec, query: Query) {
    this.source = describeSource(spec);
    this.#spec = spec;
    this.#query = query;
  }

  restore({ source, totals }: SavedQuery = { source: this.source }): void {
    if (source !== this.source) throw this.#conflict(`has a checkpoint in ${source}, not ${this.source}`);
    if (totals !== undefined && !hasRunningTotals(this.#spec))
      throw this.#conflict('has running totals, which this spec would discard');
    this.#query.restoreTotals(totals);
  }

  save(): SavedQuery {
    return { source: this.source, totals: this.#query.saveTotals() };
  }

  #conflict(reason: string): ScorelineError {
    const advice = 'Give the stream another name, or start it afresh with run --reset.';
    return new ScorelineError('CONFLICT', `${quote(this.#spec.name)} ${reason}. ${advice}`);
  }
}
