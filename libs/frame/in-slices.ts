import { enforceLimit } from '../core/index.ts';
import { Budget, SliceTooLarge } from './budget.ts';
import { TextBuilder } from './builders.ts';
import type { Column } from './column.ts';
import { concatFrames, withSqlTypeOf } from './concat.ts';
import { Frame } from './frame.ts';
import { FRAME_LIMITS } from './limits.ts';
import { allowanceFor, holdsText, textBytesOf } from './size.ts';
import { rowRange } from './take.ts';
import type { Verdicts } from './verdicts.ts';

type Compute = (frame: Frame, verdicts: Verdicts) => Frame;

/** Refuses a batch whose results, of `bytes` in all, are out of proportion to it. The whole batch fails, not a row. */
export function enforceResultSize(input: Frame, bytes: number): void {
  const limit = FRAME_LIMITS.resultBytes;
  if (bytes <= limit.max) return;
  const advice = 'keep fewer or shorter columns, or lower trigger.maxRecords';
  enforceLimit(
    limit,
    bytes - allowanceFor(input),
    `A batch of ${input.length.toLocaleString('en-US')} rows (${advice})`,
  );
}

/** A column with copies of just the texts that it uses. In V8 a substring keeps the whole of its source alive. */
function detached(column: Column): Column {
  if (!holdsText(column)) return column;
  const builder = new TextBuilder(column.codes.length);
  for (const [row, code] of column.codes.entries()) if (code >= 0) builder.set(row, column.dictionary[code]);
  return { ...builder.build(column.type), dictionary: structuredClone(builder.dictionary.entries) };
}

/** Undefined if the rows need too much memory. Verdicts given before that stay, since a retry would give the same. */
function attempt(frame: Frame, verdicts: Verdicts, compute: Compute): Frame | undefined {
  verdicts.budget = new Budget(frame);
  try {
    return compute(frame, verdicts);
  } catch (error) {
    if (error instanceof SliceTooLarge) return undefined;
    throw error;
  } finally {
    verdicts.budget = undefined;
  }
}

/**
 * Runs a row-by-row computation under a {@link Budget}: on the whole batch if that fits in memory, and otherwise on
 * slices of it. A nested call shares the outer call's budget. No slice has more than `maxRows` rows.
 */
export function inSlices(frame: Frame, verdicts: Verdicts, compute: Compute, maxRows = frame.length): Frame {
  if (verdicts.budget) return compute(frame, verdicts);
  const whole = maxRows >= frame.length ? attempt(frame, verdicts, compute) : undefined;
  if (whole) {
    enforceResultSize(frame, textBytesOf(whole));
    return whole;
  }

  const results: Frame[] = [];
  let size = Math.min(maxRows, Math.ceil(frame.length / 2));
  for (let start = 0, bytes = 0; start < frame.length; ) {
    const rows = rowRange(start, Math.min(start + size, frame.length));
    const own = verdicts.take(rows);
    const result = attempt(frame.take(rows), own, compute);
    if (!result) {
      size = Math.ceil(rows.length / 2);
      continue;
    }
    bytes += textBytesOf(result);
    enforceResultSize(frame, bytes);
    verdicts.adopt(own, (row) => rows[row]);
    const columns = result.columns.map(([name, column]) => [name, withSqlTypeOf(column, detached(column))] as const);
    results.push(new Frame(rows.length, columns));
    start += rows.length;
  }
  return concatFrames(results);
}
