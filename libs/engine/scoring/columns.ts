import { type FieldRequest, Frame, type NamedColumn, nameKey, nullColumn, SCORE_NAMES } from '../../frame/index.ts';
import type { Model, Signature } from '../../ml/index.ts';
import { isProvenance, type Query, SCORE } from '../query.ts';
import type { PartialStreamSpec } from '../spec/keys.ts';

const SCORE_COLUMNS = SCORE_NAMES.map(nameKey);

function distinct(names: readonly string[]): string[] {
  return [...new Map(names.toReversed().map((name) => [nameKey(name), name])).values()].reverse();
}

/** Which columns a stream reads, and which of them its results show. */
export class StreamColumns {
  readonly #keep: readonly string[] | undefined;
  /** The columns that the query and the join with labels name. */
  readonly #named: readonly string[];
  /** Every column of the records that the spec names. */
  readonly requested: readonly FieldRequest[];
  /** A query names `_score`. */
  readonly needsScore: boolean;
  /** A query selects `*`, and so needs every field of the record. */
  readonly selectsAll: boolean;
  /** What a stream with no model decodes. Undefined is every field. */
  readonly fields: readonly FieldRequest[] | undefined;
  /** Columns such as `_key`, which are not among a record's own fields, and so must be asked for beside them. */
  readonly envelope: readonly FieldRequest[];

  constructor({ keep, aggregate, labels }: PartialStreamSpec, queries: readonly Query[]) {
    this.#keep = keep?.length ? keep : undefined;
    this.#named = [...queries.flatMap(({ columns }) => columns), labels?.on ?? []]
      .flat()
      .filter((name) => !isProvenance(name));
    this.requested = distinct([...(keep ?? []), ...this.#named]).map((name) => ({ name }));
    this.needsScore = this.#named.some((name) => nameKey(name) === SCORE);
    this.selectsAll = queries.some(({ star }) => star);
    const passesAll = !this.#keep && !aggregate && queries.some(({ selects }) => !selects);
    this.fields = this.selectsAll || passesAll ? undefined : this.requested;
    this.envelope = this.fields ? [] : this.requested.filter(({ name }) => name.startsWith('_'));
  }

  /** A pipeline with no predictor shows its last stage's output, unless the stream keeps something else. */
  shown({ values = [] }: Signature): readonly string[] {
    return this.#keep ?? values.map((name) => name.replace(/\[\d+\]$/, ''));
  }

  /** What to ask a model's plan for. */
  kept({ signature, scoreRange }: Model): string[] {
    const scored = (name: string): boolean =>
      (scoreRange !== undefined && nameKey(name) === SCORE) ||
      (signature.outputs.length > 0 && SCORE_COLUMNS.includes(nameKey(name.split('.')[0])));
    return distinct([...this.shown(signature), ...this.#named.filter((name) => !scored(name))]);
  }

  /** For a stream with no model: the columns of its output. */
  passed(frame: Frame): Frame {
    const kept = this.#keep?.map((name): NamedColumn => [name, frame.find(name) ?? nullColumn('string', frame.length)]);
    return kept ? new Frame(frame.length, kept) : frame.without(this.envelope.map(({ name }) => name));
  }
}
