/* Turns a batch's columns into the keys and doubles that a timeline takes. */
import { describeLimit, enforceLimit, quote } from '../../core/index.ts';
import {
  type Column,
  type Frame,
  firstNonNumber,
  isScalar,
  isText,
  type NumberColumn,
  type ScalarColumn,
  textAt,
  type Verdicts,
} from '../../frame/index.ts';
import { cast } from '../cast.ts';
import { sqlTypeOf } from '../column-types.ts';
import { errorAt, NOT_SINGLE } from '../errors.ts';
import { INTERVAL_REFUSED, type ParsedExpression } from '../evaluate.ts';
import { expressionOf } from '../expression.ts';
import { SQL_LIMITS } from '../limits.ts';
import { numbersOf } from '../series.ts';
import { columnsOf } from '../syntax/tree.ts';
import { isInterval, isTime } from '../types.ts';
import { hashOf, type Key } from './key-table.ts';
import type { InputPlan, TimelinePlan } from './plan.ts';
import type { Records, Timeline } from './timeline.ts';
import { ABSENT, type Interned, PRESENT_NULL } from './values.ts';

type Evaluator = (frame: Frame, verdicts: Verdicts) => ScalarColumn;

function evaluatorOf(source: ParsedExpression): Evaluator {
  const { evaluate } = expressionOf(source, {});
  return (frame, verdicts) => {
    const column: Column = evaluate(frame, verdicts);
    if (isInterval(sqlTypeOf(column) ?? 'null')) throw errorAt(source.text, source.root.at, INTERVAL_REFUSED);
    if (isScalar(column)) return column;
    throw errorAt(source.text, source.root.at, NOT_SINGLE);
  };
}

function failLongTexts(column: ScalarColumn, verdicts: Verdicts): void {
  const limit = SQL_LIMITS.windowText;
  if (!isText(column)) return;
  const { codes, dictionary } = column;
  for (let row = 0; row < codes.length; row++)
    if (codes[row] >= 0 && dictionary[codes[row]].length > limit.max)
      verdicts.fail(row, 'LIMIT_EXCEEDED', `A text is over the limit of ${describeLimit(limit)}`);
}

function keyAt(column: ScalarColumn, row: number): Key {
  if (isText(column)) return textAt(column, row);
  const value = column.values[row];
  if (Number.isFinite(value)) return column.exact?.get(row)?.toString() ?? value;
  return column.nulls?.[row] ? null : String(value);
}

function keysOf(columns: readonly ScalarColumn[], length: number): Key[] {
  const keys = new Array<Key>(length).fill(null);
  if (columns.length === 1) for (let row = 0; row < length; row++) keys[row] = keyAt(columns[0], row);
  else if (columns.length > 1)
    for (let row = 0; row < length; row++) keys[row] = JSON.stringify(columns.map((column) => keyAt(column, row)));
  return keys;
}

/** The first column of ORDER BY, as numbers. A record with no usable time fails, since it has no place among the others. */
export function compileTimes({
  orderBy: [source],
  unit,
}: TimelinePlan): (frame: Frame, verdicts: Verdicts) => NumberColumn {
  if (!source) return ({ length }) => ({ type: 'double', values: new Float64Array(length) });
  const evaluate = evaluatorOf(source);
  const { text, root } = source;
  const names = columnsOf(root).map(quote).join(', ');
  const name = root.kind === 'column' ? names : `The value of ORDER BY, from ${names},`;
  return (frame, verdicts) => {
    const given = evaluate(frame, verdicts);
    const type = unit === 'number' ? 'double' : 'timestamp';
    const times = isText(given)
      ? numbersOf(cast({ type: given.type, column: given, constant: false }, type, verdicts))
      : given;
    if (unit === 'time' && !isTime(times.type))
      throw errorAt(
        text,
        root.at,
        `this is a number, but a frame or expireAfter is given as a time. Give them as numbers in its unit, or order by a time, as in timestamp_seconds(…)`,
      );
    if (unit === 'number' && isTime(times.type))
      throw errorAt(
        text,
        root.at,
        `this is a ${times.type}, so its frames are intervals, as in RANGE INTERVAL 1 HOUR PRECEDING, and expireAfter is a time, such as 30d`,
      );
    for (let row = 0; row < frame.length; row++) {
      if (Number.isFinite(times.values[row])) continue;
      const written = isText(given) ? textAt(given, row) : given.nulls?.[row] ? null : String(given.values[row]);
      if (written === null) verdicts.fail(row, 'NULL_VALUE', `${name} is missing, and a window is ordered by it`);
      else verdicts.fail(row, 'INVALID_VALUE', `${name} is ${quote(written)}, which a window cannot be ordered by`);
    }
    return times;
  };
}

interface Input {
  readonly plan: InputPlan;
  readonly column: ScalarColumn;
  /** Null where FILTER leaves the row out. */
  readonly filter: ScalarColumn | undefined;
  readonly encoded: Float64Array;
}

function encode({ plan, column, filter, encoded }: Input, rows: Int32Array, interned: Interned): void {
  const missing = plan.keepsNulls ? PRESENT_NULL : ABSENT;
  const leftOut = filter && !isText(filter) ? filter.nulls : undefined;
  if (isText(column)) {
    const { codes, dictionary } = column;
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      encoded[row] = leftOut?.[row] ? ABSENT : codes[row] < 0 ? missing : interned.codeOf(dictionary[codes[row]]);
    }
    return;
  }
  const { values, nulls } = column;
  const exact = plan.summedBy ? undefined : column.exact;
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    if (leftOut?.[row]) encoded[row] = ABSENT;
    else if (nulls?.[row]) encoded[row] = missing;
    else if (exact?.has(row)) encoded[row] = interned.codeOf(String(exact.get(row)));
    else encoded[row] = plan.distinct && Number.isNaN(values[row]) ? PRESENT_NULL : values[row];
  }
}

/** What one timeline reads of one batch. */
export class TimelineBatch implements Records {
  readonly keys: readonly Key[];
  readonly hashes: Int32Array;
  readonly columns: readonly Float64Array[];
  /** By column of an event. */
  readonly types: readonly ScalarColumn['type'][];
  readonly #inputs: readonly Input[];

  constructor(keys: readonly Key[], times: NumberColumn, inputs: readonly Input[]) {
    this.keys = keys;
    this.hashes = new Int32Array(keys.length);
    for (let row = 0; row < keys.length; row++) this.hashes[row] = hashOf(keys[row]);
    this.columns = [times.values, ...inputs.map(({ encoded }) => encoded)];
    this.types = [times.type, ...inputs.map(({ column }) => column.type)];
    this.#inputs = inputs;
  }

  /** Fills these rows of `columns`, with the timeline's own codes. */
  encodeFor(timeline: Timeline, rows: Int32Array): void {
    enforceLimit(SQL_LIMITS.windowKeys, timeline.interned.size, 'The windows');
    for (const [index, input] of this.#inputs.entries()) {
      if (isText(input.column)) timeline.orderAsText(index + 1);
      encode(input, rows, timeline.interned);
      if (input.column.type === 'long' && !input.plan.summedBy && timeline.interned.size > 0)
        timeline.orderAsLongs(index + 1);
    }
  }
}

/** The result evaluates a timeline's expressions on a batch, and fails the rows that cannot become events. */
export function compileBatch(plan: TimelinePlan): (frame: Frame, verdicts: Verdicts) => TimelineBatch {
  const keyParts = plan.partitionBy.map(evaluatorOf);
  const times = compileTimes(plan);
  const inputs = plan.inputs.map((own) => ({
    own,
    value: evaluatorOf(own.value),
    filter: own.filter && evaluatorOf(own.filter),
  }));
  return (frame, verdicts) => {
    const parts = keyParts.map((part) => part(frame, verdicts));
    const evaluated = inputs.map(({ own, value, filter }): Input => {
      const column = value(frame, verdicts);
      if (own.summedBy && (isText(column) || isTime(column.type))) {
        const { text, at, computes } = own.summedBy;
        const word = isText(column) ? firstNonNumber(column) : undefined;
        const found = column.type + (word === undefined ? '' : ` (it holds ${quote(word)})`);
        throw errorAt(text, at, `${computes} needs numbers, but this is ${found}. Cast it, as in double(x)`);
      }
      return { plan: own, column, filter: filter?.(frame, verdicts), encoded: new Float64Array(frame.length) };
    });
    for (const column of [...parts, ...evaluated.map((input) => input.column)]) failLongTexts(column, verdicts);
    return new TimelineBatch(keysOf(parts, frame.length), times(frame, verdicts), evaluated);
  };
}
