import { type Frame, type NamedColumn, nameKey, type ScalarColumn, type Verdicts } from '../../frame/index.ts';
import { checkTyped, type ParsedExpression } from '../evaluate.ts';
import { type Expression, expressionOf, isTypeSensitive } from '../expression.ts';
import { arrayColumnsOf, makesFields } from '../nested-columns.ts';
import type { NamedWindow } from '../syntax/clauses.ts';
import { parseExpression } from '../syntax/parser.ts';
import { columnsOf, distinctNames, type Node, signatureOf, walk } from '../syntax/tree.ts';
import { operandsOf, type WindowCall, withoutWindows } from './calls.ts';
import { compileBatch, compileTimes, type TimelineBatch } from './columns.ts';
import type { History } from './history.ts';
import { callSignature, type Expiry, planTimelines, type TimelinePlan } from './plan.ts';
import { ResultColumn } from './results.ts';
import { INCOMPLETE, LATE, type Timeline } from './timeline.ts';

/** An expression with a window function in it. It has a value only among the other {@link WindowFeatures}. */
export interface WindowExpression extends Pick<Expression, 'columns' | 'lists' | 'hasFields' | 'typeSensitive'> {
  readonly source: ParsedExpression;
  readonly named: readonly NamedWindow[];
  /** The columns that its windows are partitioned by, or count the distinct values of. */
  readonly identifiers: readonly string[];
  /** The columns that its event times come from. */
  readonly times: readonly string[];
  /** The columns of which it reads the record's own value, and not only those of earlier records. */
  readonly own: readonly string[];
}

export function isWindowed(expression: Expression | WindowExpression): expression is WindowExpression {
  return 'source' in expression;
}

/** No column of the data can have such a name. */
const callColumn = (index: number): string => `\0${index}`;
const dataColumnsOf = (roots: readonly Node[]): string[] =>
  distinctNames(roots.flatMap(columnsOf)).filter((name) => !name.startsWith('\0'));

/** Throws BAD_EXPRESSION, with the place, for any mistake that can be seen without data. */
export function compileColumn(source: ParsedExpression, named: readonly NamedWindow[]): Expression | WindowExpression {
  if (![...walk(source.root)].some(({ kind }) => kind === 'window')) return expressionOf(source, {});
  const calls: WindowCall[] = [];
  const outer = withoutWindows(source, named, (call) => callColumn(calls.push(call) - 1));
  checkTyped(outer);
  const roots = [outer, ...calls.flatMap(operandsOf)].map(({ root }) => root);
  const identifying = calls.flatMap(({ partitionBy, computes, input }) =>
    computes === 'distinct' && input ? [...partitionBy, input] : partitionBy,
  );
  const own = calls.flatMap((call) => (call.frame.end === 0 ? operandsOf(call) : call.partitionBy));
  return {
    source,
    named,
    columns: dataColumnsOf(roots),
    hasFields: roots.some(makesFields),
    lists: distinctNames(roots.flatMap(arrayColumnsOf)),
    own: dataColumnsOf([outer, ...own].map(({ root }) => root)),
    identifiers: distinctNames(identifying.flatMap(({ root }) => columnsOf(root))),
    times: distinctNames(calls.flatMap(({ orderBy: [time] }) => (time ? columnsOf(time.root) : []))),
    typeSensitive: roots.some((root) => [...walk(root)].some(isTypeSensitive)),
  };
}

/** An expression that may have window functions, over the `named` windows or its own. */
export function compileFeature(text: string, named: readonly NamedWindow[]): Expression | WindowExpression {
  return compileColumn({ text, root: parseExpression(text) }, named);
}

/** Rows of a batch, and the history that they are added to. */
export interface HistoryShare {
  readonly history: History;
  /** In order of arrival. Absent is every row. */
  readonly rows?: Int32Array;
}

function resultType({ computes }: WindowCall, input: ScalarColumn['type']): ScalarColumn['type'] {
  if (computes === 'size' || computes === 'count' || computes === 'distinct') return 'long';
  if (computes === 'sum') return input === 'double' ? 'double' : 'long';
  return ['min', 'max', 'first', 'last', 'value'].includes(computes) ? input : 'double';
}

/** The rows in the order of ORDER BY, and in their own order among equals. */
function sorted(rows: Int32Array, { columns }: TimelineBatch, timeline: Timeline): Int32Array {
  const [times] = columns;
  const cellsOf = (row: number) => (column: number) => columns[column][row];
  const ties = (a: number, b: number): number =>
    timeline.plan.tieBreaks.length > 0 ? timeline.compareTies(cellsOf(a), cellsOf(b)) : 0;
  const compare = (a: number, b: number): number => times[a] - times[b] || ties(a, b) || a - b;
  return rows.every((row, at) => at === 0 || compare(rows[at - 1], row) < 0) ? rows : rows.toSorted(compare);
}

function countNoted(notes: Uint8Array, rows: Int32Array, note: number): number {
  let count = 0;
  for (let at = 0; at < rows.length; at++) if (notes[rows[at]] & note) count++;
  return count;
}

/** Named expressions with window functions, none of which reads another. They share the events that they remember. */
export class WindowFeatures {
  readonly expressions: readonly (readonly [name: string, WindowExpression])[];
  readonly timelines: readonly TimelinePlan[];
  /** Equal for features that remember and compute the same. */
  readonly signature: string;
  readonly #calls: WindowCall[] = [];
  readonly #outputs: readonly (readonly [name: string, Expression])[];
  readonly #readers: readonly ReturnType<typeof compileBatch>[];

  constructor(features: readonly (readonly [name: string, WindowExpression])[], expiry?: Expiry) {
    const known = new Map<string, number>();
    const register = (call: WindowCall): string => {
      const signature = callSignature(call);
      if (!known.has(signature)) known.set(signature, this.#calls.push(call) - 1);
      return callColumn(Number(known.get(signature)));
    };
    const outers = features.map(
      ([name, { source, named }]) => [name, withoutWindows(source, named, register)] as const,
    );
    this.expressions = features;
    this.#outputs = outers.map(([name, outer]) => [name, expressionOf(outer, {})]);
    this.timelines = planTimelines(this.#calls, expiry);
    this.#readers = this.timelines.map(compileBatch);
    const named = outers.map(([name, { root }]) => [nameKey(name), signatureOf(root)]);
    this.signature = JSON.stringify([[...known.keys()], named, expiry]);
  }

  /**
   * Adds the live rows to their histories, and gives each feature's column. With `sort`, the rows are a whole data set and
   * are taken in the order of ORDER BY. Otherwise they are taken as they come.
   */
  evaluate(frame: Frame, verdicts: Verdicts, shares: readonly HistoryShare[], sort: boolean): NamedColumn[] {
    return this.#add(frame, verdicts, shares, sort ? 'sorted' : 'as they come');
  }

  /** As `evaluate`, for rows whose features nothing will read. Every window function gives null. */
  remember(frame: Frame, verdicts: Verdicts, shares: readonly HistoryShare[]): NamedColumn[] {
    return this.#add(frame, verdicts, shares, 'with no values');
  }

  #add(
    frame: Frame,
    verdicts: Verdicts,
    shares: readonly HistoryShare[],
    how: 'sorted' | 'as they come' | 'with no values',
  ): NamedColumn[] {
    // Every timeline has its say on a row before any of them remembers it.
    const batches = this.#readers.map((read) => read(frame, verdicts));
    const results = this.#calls.map((call, index) => {
      const timeline = this.timelines.findIndex(({ sources }) => sources.has(index));
      const input = batches[timeline]?.types[Number(this.timelines[timeline].sources.get(index))];
      return new ResultColumn(resultType(call, input), frame.length);
    });
    const outputs = how === 'with no values' ? undefined : results.map(({ encoded }) => encoded);
    const notes = new Uint8Array(frame.length);

    for (const { history, rows: given } of shares) {
      const rows = given?.filter((row) => verdicts.isLive(row)) ?? verdicts.liveRows();
      for (const [index, timeline] of history.timelines(this.signature).entries()) {
        const batch = batches[index];
        timeline.collectTexts();
        batch.encodeFor(timeline, rows);
        timeline.add(batch, how === 'sorted' ? sorted(rows, batch, timeline) : rows, outputs, notes);
        for (const call of outputs ? timeline.plan.calls : []) results[call].decode(rows, timeline.interned);
      }
      history.late += countNoted(notes, rows, LATE);
      history.incomplete += countNoted(notes, rows, INCOMPLETE);
    }

    const withCalls = frame.with(results.map((result, index) => [callColumn(index), result.build()]));
    return this.#outputs.map(([name, expression]) => [name, expression.evaluate(withCalls, verdicts)]);
  }
}

/** The event time of a timeline, which must have an ORDER BY. */
export function compileEventTime(plan: TimelinePlan): {
  columns: readonly string[];
  evaluate(frame: Frame, verdicts: Verdicts): Float64Array;
} {
  const times = compileTimes(plan);
  return { columns: columnsOf(plan.orderBy[0].root), evaluate: (frame, verdicts) => times(frame, verdicts).values };
}

/** A timeline's first ORDER BY, if that is a plain column. */
export function orderColumnOf({ orderBy: [first] }: TimelinePlan): readonly string[] {
  return first?.root.kind === 'column' ? columnsOf(first.root) : [];
}

/** The plain columns among a timeline's PARTITION BY. */
export function partitionColumnsOf({ partitionBy }: TimelinePlan): string[] {
  return partitionBy.flatMap(({ root }) => (root.kind === 'column' ? columnsOf(root) : []));
}
