import { DAY_MS, isRecord, timeOfTicks, type Value } from '../../../frame/index.ts';
import { RecordFault } from '../../shared/records/fault.ts';
import { type FieldIndex, NOT_WANTED, TokenTable } from '../../shared/records/token-table.ts';
import { ABSENT, BOOLEAN, DATE, DOUBLE, type FieldTokens, LONG, NULL, TIMESTAMP } from '../../shared/values/tokens.ts';
import { Cursor } from './cursor.ts';
import { Form, type Plan, type Planner, type Step } from './plan.ts';
import type { Quantity } from './quantities.ts';
import type { FieldSpans } from './spans.ts';
import { ValueReader } from './values.ts';

/** Reads messages into a token table. Plain fields make no objects, and unwanted ones are only passed over. */
export class ProtobufScanner {
  readonly table: TokenTable;
  readonly #index: FieldIndex;
  readonly #cursor: Cursor;
  readonly #values: ValueReader;
  /** Where the planner's symbols start in the table's bytes. */
  readonly #symbolsAt: number;

  /** Every plan for the batch must have been made. */
  constructor(bytes: Buffer, length: number, { index, symbols, schemaTypes }: Planner) {
    // With the enums' names after the messages, a name is a span like any other text. The copy costs far less than a string a row.
    const all = symbols.at === 0 ? bytes : Buffer.concat([bytes, symbols.bytes.subarray(0, symbols.at)]);
    this.table = new TokenTable(index, all, length);
    for (const [slot, type] of schemaTypes) this.table.column(slot).schemaType = type;
    this.#index = index;
    this.#cursor = new Cursor(bytes);
    this.#values = new ValueReader(this.#cursor);
    this.#symbolsAt = bytes.length;
  }

  record(plan: Plan, row: number, start: number, end: number): void {
    this.#values.startRecord(end - start);
    // Such a message is valid, and would read as a row of zeros.
    if (!plan.spans.open(this.#cursor, start, end, 1) && end > start)
      throw new RecordFault(`The record has fields, but none of those of ${plan.spans.type.name}`);
    this.#message(plan, row, 1);
  }

  /** The usual forms are read here with no call, since a call that takes or returns a double allocates. */
  #message({ spans, steps }: Plan, row: number, depth: number): void {
    const { table } = this;
    const cursor = this.#cursor;
    const { starts, ends } = spans;
    for (let next = 0; next < steps.length; next++) {
      const step = steps[next];
      const { form, position, slot } = step;
      const start = starts[position];
      const end = ends[position];
      if (start < 0) {
        if (step.unset === ABSENT) this.#unset(step, spans, row, depth);
        else table.column(slot).setNumber(row, step.unset, 0);
      } else if (form === Form.varint && end - start === 1) {
        table.column(slot).setNumber(row, LONG, cursor.bytes[start]);
      } else if (form === Form.double) {
        table.column(slot).setNumber(row, DOUBLE, cursor.view.getFloat64(start, true));
      } else if (form === Form.text) {
        cursor.requireUtf8(start, end);
        table.column(slot).setSpan(row, start, end);
      } else if (form === Form.varint || form === Form.number || form === Form.symbol) {
        this.#number(step, row, cursor.moveTo(start, end).number(step.field.kind));
      } else {
        this.#nested(step, spans, row, depth);
      }
    }
  }

  #number({ slot, token, ticks, symbols }: Step, row: number, value: number | bigint): void {
    const target = this.table.column(slot);
    if (symbols) {
      const span = symbols.get(value as number);
      if (span) target.setSpan(row, this.#symbolsAt + span[0], this.#symbolsAt + span[1]);
      else target.setOther(row, String(value));
    } else if (token === TIMESTAMP) target.setNumber(row, token, timeOfTicks(value, ticks));
    else if (token === DATE) target.setNumber(row, token, Number(value) * DAY_MS);
    else if (typeof value === 'number') target.setNumber(row, token, value);
    else target.setOther(row, value);
  }

  #unset(step: Step, spans: FieldSpans, row: number, depth: number): void {
    const { form, field, slot } = step;
    const { fallback } = field;
    if (step.missing) throw step.missing;
    if (form === Form.value) this.#nested(step, spans, row, depth);
    else if (fallback === null || form === Form.keys) this.#setNulls(step, row);
    else if (typeof fallback !== 'string') this.#number(step, row, fallback);
    else if (fallback === '') this.table.column(slot).setSpan(row, 0, 0);
    else this.table.column(slot).setOther(row, fallback);
  }

  /** The fields of a message that is not set are null too, whatever their defaults. */
  #setNulls({ slot, inner }: Step, row: number): void {
    if (slot !== NOT_WANTED) this.table.column(slot).setNumber(row, NULL, 0);
    if (inner) for (const step of inner.steps) this.#setNulls(step, row);
  }

  #nested(step: Step, spans: FieldSpans, row: number, depth: number): void {
    const { form, field, slot, token, inner } = step;
    // A model's input never comes from the envelope.
    if (step.missing) this.table.clearInputs(row);
    if (inner) {
      inner.spans.openField(this.#cursor, spans, field.position, depth + 1);
      if (form === Form.message) this.#message(inner, row, depth + 1);
      else setValue(this.table.column(slot), row, token, (step.quantity as Quantity).read(inner.spans, this.#cursor));
      return;
    }
    const value = this.#values.field(spans, field, depth);
    if (form === Form.keys) this.#keys(value, step.prefix, token, row);
    else setValue(this.table.column(slot), row, token, value);
  }

  #keys(record: Value, prefix: string, token: number, row: number): void {
    if (!isRecord(record)) return;
    const paths = Object.keys(record).map((key) => prefix + key);
    const slots = this.#index.slotsOf(paths);
    for (const [at, value] of Object.values(record).entries()) {
      if (slots[at] !== NOT_WANTED) setValue(this.table.column(slots[at]), row, token, value);
      if (isRecord(value) && this.#index.hasFieldsUnder(paths[at])) this.#keys(value, `${paths[at]}.`, DOUBLE, row);
    }
  }
}

function setValue(target: FieldTokens, row: number, token: number, value: Value): void {
  if (value === null) target.setNumber(row, NULL, 0);
  else if (typeof value === 'number') target.setNumber(row, token, value);
  else if (typeof value === 'boolean') target.setNumber(row, BOOLEAN, Number(value));
  else target.setOther(row, value);
}
