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
import type { Explain } from '../models/index.ts';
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
  /** A row must meet them all. */
  readonly where?: readonly string[];
  readonly explain?: Explain;
  readonly aggregate?: AggregateSpec;
  readonly outputMode: 'append' | 'update' | 'complete';
}

/** Types and fields vary from batch to batch, and no batch may stop a stream for that. */
const STREAM_SQL = { schemaless: true } as const;

/** The positive class's probability, a regression's value, or an anomaly score. */
export const SCORE = '_score';

const PROVENANCE = ['_id', '_model', '_version'];

/** Adds `_id`, `_model` and `_version` to the frame, if `names` has them. */
function withProvenance(frame: Frame, output: Output, names: readonly string[]): Frame {
  const wanted = new Set(names.map(nameKey).filter((name) => PROVENANCE.includes(name)));
  if (wanted.size === 0) return frame;
  const models = modelColumns(output).map(([name, column]): NamedColumn => [`_${name}`, column]);
  const id: NamedColumn[] = wanted.has('_id') ? [['_id', idColumn(output.ids)]] : [];
  return frame.with([...id, ...models.filter(([name]) => wanted.has(name))]);
}

function withScore(frame: Frame, score: Rows['score'], names: readonly string[]): Frame {
  return score && names.some((name) => nameKey(name) === SCORE) ? frame.with([[SCORE, score]]) : frame;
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
  readonly selects: boolean;
  readonly #mode: QuerySpec['outputMode'];
  readonly #where: readonly Expression[];
  readonly #explain: Explain | undefined;
  readonly #select: Select | undefined;
  readonly #aggregate: Aggregate | undefined;
  #totals: Totals | undefined;

  constructor({ select, where = [], explain, aggregate, outputMode }: QuerySpec) {
    this.#mode = outputMode;
    this.#where = where.map((condition) => compileCondition(condition, STREAM_SQL));
    this.#explain = explain;
    this.#select = select && compileSelect(select, STREAM_SQL);
    this.#aggregate = aggregate && compileAggregate(aggregate, STREAM_SQL);
    this.restoreTotals(undefined);
    this.selects = select !== undefined;
    this.star = this.#select?.star ?? false;
    this.columns = [...this.#where, this.#select, this.#aggregate].flatMap((clause) => clause?.columns ?? []);
  }

  /** The running totals as plain JSON. */
  saveTotals(): unknown {
    return this.#totals?.save();
  }

  /** Undefined starts them from nothing. */
  restoreTotals(saved: unknown): void {
    this.#totals = this.#mode === 'append' ? undefined : this.#aggregate?.start(saved);
  }

  apply({ input: { batch: source }, frame, output, verdicts, score, explain }: Rows): Batch {
    const input = (clause: { readonly columns: readonly string[] }): Frame =>
      withProvenance(withScore(frame, score, clause.columns), output, clause.columns);
    for (const condition of this.#where) condition.filter(input(condition), verdicts);
    if (this.#aggregate) return this.#group(this.#aggregate, source, input(this.#aggregate), verdicts);
    const values = this.#select?.apply(input(this.#select), verdicts);
    // Last, so that only the rows that go to the sink are explained.
    const explanation = this.#explain && explain?.(verdicts, this.#explain);
    if (!values) return liveBatch(source, explanation ? { ...output, explanation } : output, verdicts);
    const name = values.find('explanation') ? '_explanation' : 'explanation';
    const row = explanation ? values.with([[name, explanation]]) : values;
    return liveBatch(source, { shape: 'flat', ids: output.ids, models: output.models, values: row }, verdicts);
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
