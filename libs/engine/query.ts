import type { Batch, SourceBatch } from '../connectors/index.ts';
import { encodeJson } from '../formats/index.ts';
import {
  type Frame,
  idColumn,
  modelColumns,
  type NamedColumn,
  nameKey,
  type Output,
  sequentialIds,
  type Verdicts,
} from '../frame/index.ts';
import {
  type Aggregate,
  type AggregateSpec,
  compileAggregate,
  compileCondition,
  compileSelect,
  type Expression,
  type Select,
  type Totals,
} from '../sql/index.ts';
import { batchOf, liveBatch } from './results.ts';
import type { Rows } from './step.ts';

export interface QuerySpec {
  readonly select?: readonly string[];
  readonly where?: string;
  readonly aggregate?: AggregateSpec;
  readonly outputMode: 'append' | 'update' | 'complete';
}

/** Types and fields vary from batch to batch, and no batch may stop a stream for that. */
const STREAM_SQL = { schemaless: true } as const;

const PROVENANCE = ['_id', '_model', '_version'];

/** Adds `_id`, `_model` and `_version` to the frame, if `names` has them. */
function withProvenance(frame: Frame, output: Output, names: readonly string[]): Frame {
  const wanted = new Set(names.map(nameKey).filter((name) => PROVENANCE.includes(name)));
  if (wanted.size === 0) return frame;
  const models = modelColumns(output).map(([name, column]): NamedColumn => [`_${name}`, column]);
  const id: NamedColumn[] = wanted.has('_id') ? [['_id', idColumn(output.ids)]] : [];
  return frame.with([...id, ...models.filter(([name]) => wanted.has(name))]);
}

export function isProvenance(name: string): boolean {
  return PROVENANCE.includes(nameKey(name));
}

/** A stream's `where`, and then its `select` or `aggregate`. It holds the running totals, if there are any. */
export class Query {
  /** The columns that its expressions name. */
  readonly columns: readonly string[];
  /** It selects `*`, and so needs every field of the record. */
  readonly star: boolean;
  readonly #mode: QuerySpec['outputMode'];
  readonly #where: Expression | undefined;
  readonly #select: Select | undefined;
  readonly #aggregate: Aggregate | undefined;
  #totals: Totals | undefined;

  constructor({ select, where, aggregate, outputMode }: QuerySpec) {
    this.#mode = outputMode;
    this.#where = where === undefined ? undefined : compileCondition(where, STREAM_SQL);
    this.#select = select && compileSelect(select, STREAM_SQL);
    this.#aggregate = aggregate && compileAggregate(aggregate, STREAM_SQL);
    this.restoreTotals(undefined);
    this.star = this.#select?.star ?? false;
    this.columns = [this.#where, this.#select, this.#aggregate].flatMap((clause) => clause?.columns ?? []);
  }

  /** The running totals as plain JSON. */
  saveTotals(): unknown {
    return this.#totals?.save();
  }

  /** Undefined starts them from nothing. */
  restoreTotals(saved: unknown): void {
    this.#totals = this.#mode === 'append' ? undefined : this.#aggregate?.start(saved);
  }

  apply({ input: { batch: source }, frame, output, verdicts }: Rows): Batch {
    const input = (clause: { readonly columns: readonly string[] }): Frame =>
      withProvenance(frame, output, clause.columns);
    this.#where?.filter(input(this.#where), verdicts);
    if (this.#select) {
      const values = this.#select.apply(input(this.#select), verdicts);
      return liveBatch(source, { shape: 'flat', ids: output.ids, models: output.models, values }, verdicts);
    }
    if (!this.#aggregate) return liveBatch(source, output, verdicts);
    return this.#group(this.#aggregate, source, input(this.#aggregate), verdicts);
  }

  #group(aggregate: Aggregate, source: SourceBatch, frame: Frame, verdicts: Verdicts): Batch {
    const add = (totals: Totals, records: Frame, live: Verdicts): Output => {
      totals.update(records, live);
      const values = this.#mode === 'update' ? totals.changed() : totals.all();
      return { shape: 'flat', ids: sequentialIds('group:', 0, values.length), values };
    };
    const groups = add(this.#totals ?? aggregate.start(), frame, verdicts);
    const { keyNames } = aggregate;
    const keys = keyNames.length > 0 ? encodeJson({ ...groups, values: groups.values.select(keyNames) }) : undefined;
    const aggregateOf = (rows: Int32Array): Output => add(aggregate.start(), frame.take(rows), verdicts.take(rows));
    return { ...batchOf(source, groups), keys, aggregateOf: this.#totals ? undefined : aggregateOf };
  }
}
