/* The `schema` of a Kafka Connect envelope, which says what the payload's numbers and Base64 stand for. */
import { quote } from '../../core/index.ts';
import { DAY_MS, isRecord, RawJson, timeOfTicks } from '../../frame/index.ts';
import { RecordFault } from '../shared/records/fault.ts';
import { type FieldIndex, NOT_WANTED } from '../shared/records/token-table.ts';
import {
  connectType,
  decimalOf,
  type LogicalType,
  MAX_DECIMAL_BYTES,
  scaleOf,
} from '../shared/values/logical-types.ts';
import { DATE, DOUBLE, type FieldTokens, TIMESTAMP } from '../shared/values/tokens.ts';
import { withoutBareWords } from './bare-words.ts';

/** A topic has few schemas at a time. */
const MAX_CACHED = 64;
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

type TypedSlot = readonly [slot: number, type: LogicalType];

function fieldsOf(struct: unknown): Record<string, unknown>[] {
  return isRecord(struct) && Array.isArray(struct.fields) ? struct.fields.filter(isRecord) : [];
}

function typedSlots(struct: unknown, index: FieldIndex, prefix: string): TypedSlot[] {
  const fields = fieldsOf(struct);
  const paths = fields.map(({ field }) => `${prefix}${field}`);
  const slots = index.slotsOf(paths);
  return fields.flatMap((field, at): TypedSlot[] => {
    const type = connectType(field.name, isRecord(field.parameters) ? field.parameters.scale : undefined);
    if (type) return slots[at] === NOT_WANTED ? [] : [[slots[at], type]];
    return index.hasFieldsUnder(paths[at]) ? typedSlots(field, index, `${paths[at]}.`) : [];
  });
}

export class ConnectSchemas {
  readonly #index: FieldIndex;
  readonly #known = new Map<string, TypedSlot[]>();

  constructor(index: FieldIndex) {
    this.#index = index;
  }

  /** The wanted fields that have a logical type, in the struct that `path` leads to from the payload. */
  typedSlots(schema: string, path: readonly string[]): readonly TypedSlot[] {
    const key = `${path.join('.')}\n${schema}`;
    const known = this.#known.get(key);
    if (known) return known;
    const struct = path.reduce<unknown>(
      (own, step) => fieldsOf(own).find(({ field }) => field === step),
      JSON.parse(withoutBareWords(schema)),
    );
    const slots = typedSlots(struct, this.#index, '');
    if (this.#known.size >= MAX_CACHED) this.#known.clear();
    this.#known.set(key, slots);
    return slots;
  }
}

function setDecimal(target: FieldTokens, row: number, base64: unknown, scale: number): void {
  if (typeof base64 !== 'string' || base64.length > 2 * MAX_DECIMAL_BYTES || !BASE64.test(base64)) {
    const problem = `${quote(target.field.name)} is ${quote(String(base64))}, but its schema says that it is a decimal in Base64`;
    throw new RecordFault(problem, 'WRONG_TYPE');
  }
  const value = decimalOf(Buffer.from(base64, 'base64'), scale);
  if (typeof value === 'number') target.setNumber(row, DOUBLE, value);
  else target.setOther(row, value);
}

/** Replaces a token by the value that it stands for. */
export function applyLogicalType(target: FieldTokens, row: number, type: LogicalType): void {
  const value = target.valueAt(row);
  if (type.kind === 'decimal') {
    // With decimal.format=NUMERIC it is a number already.
    if (typeof value === 'string') setDecimal(target, row, value, type.scale);
  } else if (type.kind === 'variableDecimal') {
    const parts = value instanceof RawJson ? JSON.parse(value.text) : undefined;
    if (isRecord(parts)) setDecimal(target, row, parts.value, scaleOf(parts.scale));
  } else if ((typeof value === 'number' || typeof value === 'bigint') && !target.wantsNumber) {
    if (type.kind === 'date') target.setNumber(row, DATE, Number(value) * DAY_MS);
    else target.setNumber(row, TIMESTAMP, timeOfTicks(value, type.ticks));
  }
}
