/* Lays window calls out as timelines: calls with the same PARTITION BY and ORDER BY share one copy of each event. */
import { groupBy } from '../../core/index.ts';
import { DAY_MS } from '../../frame/index.ts';
import { errorAt } from '../errors.ts';
import type { ParsedExpression } from '../evaluate.ts';
import { SPREADS, type Statistic } from '../functions/window-names.ts';
import { type FrameSpec, signatureOf } from '../syntax/tree.ts';
import type { Window, WindowCall } from './calls.ts';

/** What the event time is: a timestamp or date, in milliseconds, or a plain number. */
export type TimeUnit = 'time' | 'number';

export interface Expiry {
  readonly unit: TimeUnit;
  readonly after: number;
}

/** A value that each event holds. */
export interface InputPlan {
  readonly value: ParsedExpression;
  readonly filter?: ParsedExpression;
  readonly keepsNulls: boolean;
  /** It feeds count(DISTINCT …), to which NaN is a value like any other. */
  readonly distinct: boolean;
  /** A call that adds it up. It must then be numeric, and a long beyond 2^53 is held as the nearest double. */
  summedBy?: WindowCall;
}

/** A summary of one column over a frame, and the results that are read from it. */
export interface MeasurePlan {
  /** Its number among all the timeline's measures. */
  readonly index: number;
  readonly column: number;
  readonly results: { readonly statistic: Statistic; readonly call: number }[];
  /** For an unbounded frame: which of a key's summaries of evicted events belongs to this column. Otherwise -1. */
  readonly evicted: number;
}

export interface FramePlan extends FrameSpec {
  readonly sizes: number[];
  readonly values: { readonly column: number; readonly call: number }[];
  readonly distincts: { readonly column: number; readonly call: number }[];
  readonly measures: MeasurePlan[];
}

/** An event is a row of doubles: its time in column 0, then `inputs`, then with an expiry its row number. */
export interface TimelinePlan extends Window {
  readonly calls: readonly number[];
  /** Equal for timelines that are ordered by the same time. */
  readonly timeSignature: string | undefined;
  readonly inputs: readonly InputPlan[];
  readonly width: number;
  /** The columns that order events of equal time. */
  readonly tieBreaks: readonly number[];
  readonly frames: readonly FramePlan[];
  /** The columns that have their evicted events summarized, and those that have their distinct values kept. */
  readonly summarized: readonly number[];
  readonly collected: readonly number[];
  /** Undefined if any will do. */
  readonly unit: TimeUnit | undefined;
  /** How far back the events themselves are needed, in time and in rows. The time is -1 if no frame is a RANGE. */
  readonly reach: { readonly time: number; readonly rows: number };
  /** How far back a record can matter: Infinity unless every frame is a bounded RANGE. */
  readonly lookBack: number;
  /** How much later than the newest of its key a record may be, and be sure to find its RANGE frames whole. */
  readonly lateness: number;
  /** How long a key's events matter after its last record, and with room for late records, how long they are kept. */
  readonly remembered: number;
  readonly keptIdle: number;
  readonly expireAfter: number;
  /** By call: the column whose type its result has, where it has that of an input. */
  readonly sources: ReadonlyMap<number, number>;
}

const SUMMED: readonly string[] = ['sum', 'avg', ...SPREADS];

const signatures = (expressions: readonly (ParsedExpression | undefined)[]): (string | undefined)[] =>
  expressions.map((expression) => expression && signatureOf(expression.root));

function timelineSignature({ partitionBy, orderBy }: Window): string {
  return JSON.stringify([signatures(partitionBy), signatures(orderBy)]);
}

/** Equal for calls that give the same values. */
export function callSignature(call: WindowCall): string {
  const { computes, frame, input, filter, keepsNulls = false } = call;
  const bounds = [frame.unit, String(frame.start), frame.end];
  return JSON.stringify([timelineSignature(call), computes, bounds, signatures([input, filter]), keepsNulls]);
}

function placeOf<T>(list: T[], matches: (item: T) => boolean, make: () => T): number {
  const known = list.findIndex(matches);
  return known >= 0 ? known : list.push(make()) - 1;
}

const placeOfNumber = (list: number[], value: number): number =>
  placeOf(
    list,
    (own) => own === value,
    () => value,
  );

function unitOf(calls: readonly WindowCall[], expiry: Expiry | undefined): TimeUnit | undefined {
  let unit = expiry?.unit;
  for (const { frame, text, at } of calls) {
    if (frame.unit !== 'time' && frame.unit !== 'number') continue;
    if (unit && unit !== frame.unit) {
      const advice = 'With ORDER BY a time, give every RANGE and expireAfter as a time. With a number, as numbers';
      throw errorAt(text, at, `times and plain numbers are mixed. ${advice}`);
    }
    unit = frame.unit;
  }
  return unit;
}

function planTimeline(numbered: readonly (readonly [number, WindowCall])[], given: Expiry | undefined): TimelinePlan {
  const calls = numbered.map(([, call]) => call);
  const [{ partitionBy, orderBy }] = calls;
  const expiry = orderBy.length > 0 ? given : undefined;
  const inputs: InputPlan[] = [];
  const frames: FramePlan[] = [];
  const [summarized, collected]: number[][] = [[], []];
  let measures = 0;
  const sources = new Map<number, number>();

  const identityOf = ({ value, filter, keepsNulls, distinct }: InputPlan): string =>
    JSON.stringify([signatures([value, filter]), keepsNulls, distinct]);
  const plain = { keepsNulls: false, distinct: false };
  const time = orderBy[0] && identityOf({ ...plain, value: orderBy[0] });
  const columnOf = (input: InputPlan): number => {
    const identity = identityOf(input);
    if (identity === time && !input.summedBy) return 0;
    const index = placeOf(
      inputs,
      (own) => identityOf(own) === identity,
      () => input,
    );
    inputs[index].summedBy ??= input.summedBy;
    return index + 1;
  };
  const tieBreaks = orderBy.slice(1).map((value) => columnOf({ ...plain, value }));

  for (const [index, call] of numbered) {
    const { computes, input: value, filter, keepsNulls = false } = call;
    const { unit, start, end } = call.frame;
    const isSame = (own: FramePlan): boolean => own.unit === unit && own.start === start && own.end === end;
    const empty = (): FramePlan => ({ unit, start, end, sizes: [], values: [], distincts: [], measures: [] });
    const frame = frames[placeOf(frames, isSame, empty)];
    if (computes === 'size' || !value) {
      frame.sizes.push(index);
      continue;
    }
    const summedBy = SUMMED.includes(computes) ? call : undefined;
    const column = columnOf({ value, filter, keepsNulls, distinct: computes === 'distinct', summedBy });
    const unbounded = start === Number.POSITIVE_INFINITY;
    sources.set(index, column);
    if (computes === 'value') frame.values.push({ column, call: index });
    else if (computes === 'distinct') {
      frame.distincts.push({ column, call: index });
      if (unbounded) placeOfNumber(collected, column);
    } else {
      const evicted = unbounded ? placeOfNumber(summarized, column) : -1;
      const measure = placeOf(
        frame.measures,
        (own) => own.column === column,
        () => ({ index: measures++, column, evicted, results: [] }),
      );
      frame.measures[measure].results.push({ statistic: computes, call: index });
    }
  }

  const reachOf = (own: readonly FramePlan[], least: number): number =>
    Math.max(least, ...own.map(({ start, end }) => (Number.isFinite(start) ? start : end)));
  const [byRows, byTime] = [true, false].map((rows) => frames.filter(({ unit }) => (unit === 'rows') === rows));
  const unit = unitOf(calls, expiry);
  const graceFor = (span: number): number => (unit === 'time' ? Math.min(span, DAY_MS) : span);
  const lookBack = byRows.length > 0 ? Number.POSITIVE_INFINITY : Math.max(...byTime.map(({ start }) => start));
  const expireAfter = expiry?.after ?? Number.POSITIVE_INFINITY;
  const remembered = Math.min(lookBack, expireAfter);
  return {
    partitionBy,
    orderBy,
    timeSignature: time,
    calls: numbered.map(([index]) => index),
    inputs,
    width: 1 + inputs.length + (expiry ? 1 : 0),
    tieBreaks,
    frames,
    summarized,
    collected,
    unit,
    reach: { time: reachOf(byTime, -1), rows: reachOf(byRows, 0) },
    lookBack,
    lateness: graceFor(reachOf(byTime, 0)),
    remembered,
    keptIdle: remembered + graceFor(remembered),
    expireAfter,
    sources,
  };
}

/** A call is known by its index in `calls`. */
export function planTimelines(calls: readonly WindowCall[], expiry: Expiry | undefined): TimelinePlan[] {
  const groups = groupBy(calls.entries(), ([, call]) => timelineSignature(call));
  return [...groups.values()].map((numbered) => planTimeline(numbered, expiry));
}
