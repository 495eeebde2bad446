import { z } from 'zod';
import { enforceLimit, ScorelineError } from '../../core/index.ts';
import { type Column, Frame, inSlices, type NamedColumn, rowRange, SCALAR_TYPES, Verdicts } from '../../frame/index.ts';
import { ExpressionError, errorAt } from '../errors.ts';
import { evaluate, type SqlOptions } from '../evaluate.ts';
import { SQL_LIMITS } from '../limits.ts';
import { expand, type Series } from '../series.ts';
import type { NamedExpression } from '../syntax/clauses.ts';
import { columnsOf, distinctNames } from '../syntax/tree.ts';
import { isSingleValue } from '../types.ts';
import { type Accumulator, createAccumulator, prepareLeniently } from './accumulators.ts';
import { cellReader, orderCells } from './cells.ts';
import { Groups } from './groups.ts';
import { type AggregatePlan, type AggregateSpec, callColumn, planAggregate } from './plan.ts';

const FORMAT = 1;

const savedCells = z.object({ type: z.enum([...SCALAR_TYPES, 'json']), cells: z.array(z.string()).readonly() });
const savedTotals = z.object({
  format: z.literal(FORMAT),
  groupBy: z.array(z.string()),
  keys: z.array(savedCells),
  calls: z.array(z.object({ signature: z.string(), lists: z.array(savedCells) })),
});

/** Plain JSON. Numbers are saved as text, so that no digit is lost. */
export type SavedTotals = z.infer<typeof savedTotals>;

function readSaved(saved: unknown, plan: AggregatePlan): SavedTotals {
  if (z.object({ format: z.number().gt(FORMAT) }).safeParse(saved).success)
    throw new ScorelineError('NEWER_FORMAT', 'The running totals were saved by a newer release of Scoreline. Upgrade');
  const { data } = savedTotals.safeParse(saved);
  if (!data) throw new ScorelineError('BAD_FILE', 'The saved running totals are damaged');
  const sameKeys = data.groupBy.join() === plan.keys.map(({ signature }) => signature).join();
  if (sameKeys && plan.calls.every((call) => data.calls.some(({ signature }) => signature === call.signature)))
    return data;
  throw new ScorelineError(
    'CONFLICT',
    'The saved running totals are of another groupBy, or lack one of these aggregates. Restore the query, or count afresh under a new name or with run --reset',
  );
}

/** The running state of an aggregate. */
export class Totals {
  readonly #plan: AggregatePlan;
  readonly #options: SqlOptions;
  readonly #groups: Groups;
  readonly #accumulators: readonly Accumulator[];
  #changed: number[] = [];

  constructor(plan: AggregatePlan, options: SqlOptions, saved?: SavedTotals) {
    this.#plan = plan;
    this.#options = options;
    this.#groups = new Groups(plan.keys.length, saved?.keys);
    this.#accumulators = plan.calls.map((call) =>
      createAccumulator(call.name, saved?.calls.find(({ signature }) => signature === call.signature)?.lists),
    );
  }

  get size(): number {
    return this.#groups.size;
  }

  /** Adds the live rows. */
  update(frame: Frame, verdicts: Verdicts): void {
    const changed = new Set<number>();
    inSlices(frame, verdicts, (slice, own) => {
      for (const group of this.#add(slice, own)) changed.add(group);
      return new Frame(slice.length);
    });
    this.#changed = [...changed].filter((group) => group >= 0).sort((a, b) => a - b);
  }

  /** The groups to which the last `update` added a row. */
  changed(): Frame {
    return this.#result(this.#changed);
  }

  all(): Frame {
    return this.#result([...rowRange(0, this.size)]);
  }

  save(): SavedTotals {
    const { keys, calls } = this.#plan;
    return {
      format: FORMAT,
      groupBy: keys.map(({ signature }) => signature),
      keys: this.#groups.keys.map((list) => list.save()),
      calls: calls.map(({ signature }, index) => ({
        signature,
        lists: this.#accumulators[index].lists.map((list) => list.save()),
      })),
    };
  }

  /** Returns each row's group. Everything is evaluated before anything is added, so a slice can be tried again. */
  #add(frame: Frame, verdicts: Verdicts): Int32Array {
    const keys = this.#plan.keys.map((key) => {
      const series = evaluate(key, frame, verdicts, this.#options);
      if (!isSingleValue(series.type))
        throw errorAt(key.text, 0, 'a vector cannot be a key. Pick one slot, as in probability[1]');
      return series;
    });
    const operands = this.#accumulators.map((_, index) => this.#operand(index, frame, verdicts));
    const groups = this.#groups.assign(keys, verdicts);
    for (const [index, accumulator] of this.#accumulators.entries()) accumulator.add(operands[index], groups);
    const held = this.#accumulators.flatMap(({ lists }) => lists).reduce((sum, list) => sum + list.characters, 0);
    enforceLimit(SQL_LIMITS.totalsText, held, 'The aggregate (shorten what min and max take, as in max(left(x, 100)))');
    return groups;
  }

  #operand(index: number, frame: Frame, verdicts: Verdicts): Series {
    const [call, accumulator] = [this.#plan.calls[index], this.#accumulators[index]];
    const operand = evaluate(call, frame, verdicts, this.#options);
    try {
      return this.#options.schemaless
        ? prepareLeniently(accumulator, operand, verdicts)
        : accumulator.prepare(operand, verdicts);
    } catch (error) {
      throw error instanceof ExpressionError ? errorAt(call.text, call.root.at, error.message) : error;
    }
  }

  #result(groups: readonly number[]): Frame {
    const { length } = groups;
    const keys = this.#plan.keys.map(({ name }, index): NamedColumn => [name, this.#groups.keys[index].column(groups)]);
    const calls = this.#accumulators.map(
      (accumulator, index): NamedColumn => [callColumn(index), accumulator.result(groups)],
    );
    const inner = new Frame(length, [...keys, ...calls]);
    const outputs = this.#perGroup(inner, this.#plan.outputs).columns;
    const result = new Frame(length, [...keys, ...outputs]);
    return this.#plan.orderings.length === 0 ? result : result.take(this.#order(inner.with(outputs)));
  }

  /** A failure here throws: a group cannot become a dead letter, and a null in its place would be a wrong result. */
  #perGroup(groups: Frame, sources: readonly NamedExpression[]): Frame {
    const verdicts = new Verdicts(groups.length);
    const result = inSlices(groups, verdicts, (slice, own) => {
      const columnOf = (source: NamedExpression): Column =>
        expand(evaluate(source, slice, own, this.#options), slice.length);
      return new Frame(
        slice.length,
        sources.map((source) => [source.name, columnOf(source)]),
      );
    });
    const [first] = verdicts.failures();
    if (first) throw new ScorelineError(first[1].code, `In the aggregate's columns or orderBy: ${first[1].message}`);
    return result;
  }

  /** Ties keep the order in which their groups first came. */
  #order(frame: Frame): Int32Array {
    const rows = rowRange(0, frame.length);
    const named = this.#plan.orderings.map((ordering, index) => ({ ...ordering, name: String(index) }));
    const values = this.#perGroup(frame, named);
    const orderings = named.map((ordering) => {
      const column = values.column(ordering.name);
      return { ...ordering, cells: [...rows].map(cellReader({ type: column.type, column, constant: false })) };
    });
    return rows.sort((first, second) => {
      for (const { cells, descending, nullsFirst } of orderings) {
        const [a, b] = [cells[first], cells[second]];
        if (a === b) continue;
        if (a === null || b === null) return (a === null) === nullsFirst ? -1 : 1;
        const order = orderCells(a, b);
        if (order !== 0) return descending ? -order : order;
      }
      return first - second;
    });
  }
}

export interface Aggregate {
  /** The columns that it reads. */
  readonly columns: readonly string[];
  /** The first columns of a result, which tell its groups apart. */
  readonly keyNames: readonly string[];
  /**
   * Empty totals, or restored ones. Since `save`, names, order and the arithmetic around the aggregates may have
   * changed.
   */
  start(saved?: unknown): Totals;
}

export function compileAggregate(spec: AggregateSpec, options: SqlOptions = {}): Aggregate {
  const plan = planAggregate(spec);
  return {
    columns: distinctNames([...plan.keys, ...plan.calls].flatMap(({ root }) => columnsOf(root))),
    keyNames: plan.keys.map(({ name }) => name),
    start: (saved) => new Totals(plan, options, saved === undefined ? undefined : readSaved(saved, plan)),
  };
}
