import { DAY_MS, timeOfTicks } from '../../frame/index.ts';
import type { RecordFault } from '../shared/records/fault.ts';
import { NOT_WANTED, type TokenTable } from '../shared/records/token-table.ts';
import { BOOLEAN, DATE, DOUBLE, type FieldTokens, LONG, NULL, TIMESTAMP } from '../shared/values/tokens.ts';
import { Cursor } from './cursor.ts';
import type { RecordPlan } from './plan.ts';
import { type AvroType, ticksOf } from './types.ts';
import { ValueReader } from './values.ts';

/** Reads Avro records into a token table. Plain fields make no objects, and unwanted text is skipped. */
export class AvroScanner {
  readonly cursor: Cursor;
  /** Set if the last record was an envelope with nothing in it. */
  empty: RecordFault | undefined;
  readonly #values: ValueReader;
  readonly #table: TokenTable;

  constructor(bytes: Buffer, table: TokenTable) {
    this.cursor = new Cursor(bytes);
    this.#values = new ValueReader(this.cursor);
    this.#table = table;
  }

  /** Reads the record at the cursor, and returns roughly how many values it has. */
  record(plan: RecordPlan, row: number): number {
    this.#values.startRecord();
    this.empty = undefined;
    this.#fields(plan, row, 1);
    return plan.length + this.#values.count;
  }

  #fields(plan: RecordPlan, row: number, depth: number): void {
    const { cursor } = this;
    for (let position = 0; position < plan.length; position++) {
      const { type: declared, slot, inner, inputs, ifEmpty } = plan[position];
      const type = declared.kind === 'union' ? cursor.choice(declared.members) : declared;
      const nested = inner?.get(type);
      const start = cursor.at;
      if (slot !== NOT_WANTED) this.#value(type, this.#table.column(slot), row, depth);
      else if (type.kind === 'string') cursor.take(cursor.int());
      else if (!nested) this.#values.read(type, depth + 1);
      if (!nested) {
        if (inputs && type.kind === 'null') this.#table.noteNullParent(inputs, row);
        this.empty ??= ifEmpty;
        continue;
      }
      cursor.at = start;
      this.#fields(nested, row, depth + 1);
    }
  }

  #value(type: AvroType, target: FieldTokens, row: number, depth: number): void {
    const { cursor } = this;
    const { kind } = type;
    if (kind === 'double') target.setNumber(row, DOUBLE, cursor.view.getFloat64(cursor.take(8), true));
    else if (kind === 'string') target.setSpan(row, cursor.string(), cursor.at);
    else if (kind === 'null') target.setNumber(row, NULL, 0);
    else if (kind === 'int' && isTime(type, target)) target.setNumber(row, DATE, cursor.int() * DAY_MS);
    else if (kind === 'int') target.setNumber(row, LONG, cursor.int());
    else if (kind === 'long') setLong(target, row, cursor.long(), isTime(type, target) ? ticksOf(type) : undefined);
    else if (kind === 'float') target.setNumber(row, DOUBLE, cursor.view.getFloat32(cursor.take(4), true));
    else if (kind === 'boolean') target.setNumber(row, BOOLEAN, cursor.boolean());
    else {
      const value = this.#values.read(type, depth + 1);
      if (typeof value === 'number') target.setNumber(row, DOUBLE, value);
      else target.setOther(row, value);
    }
  }
}

function isTime({ logical, fromConnect }: AvroType, target: FieldTokens): boolean {
  return logical !== undefined && !(fromConnect && target.wantsNumber);
}

function setLong(target: FieldTokens, row: number, value: number | bigint, ticks: number | undefined): void {
  if (ticks) target.setNumber(row, TIMESTAMP, timeOfTicks(value, ticks));
  else if (typeof value === 'number') target.setNumber(row, LONG, value);
  else target.setOther(row, value);
}
