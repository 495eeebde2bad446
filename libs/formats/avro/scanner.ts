import { DAY_MS } from '../../frame/index.ts';
import { RecordFault } from '../shared/records/fault.ts';
import { type FieldIndex, NOT_WANTED, type TokenTable } from '../shared/records/token-table.ts';
import { BOOLEAN, DATE, DOUBLE, type FieldTokens, LONG, NULL, TIMESTAMP } from '../shared/values/tokens.ts';
import { Cursor } from './cursor.ts';
import { type AvroType, branchesOf, ticksOf } from './schema.ts';
import { ValueReader } from './values.ts';

interface FieldPlan {
  readonly type: AvroType;
  readonly slot: number;
  /** For each record type that the field can hold, if wanted fields lie inside. */
  readonly inner: ReadonlyMap<AvroType, RecordPlan> | undefined;
}

export type RecordPlan = readonly FieldPlan[];

/**
 * Matches a writer's fields to the wanted ones by name or alias. That is all the evolution a model needs: fields may
 * be added, removed, reordered or widened, and a field that the writer's schema lacks is null.
 */
export function planRecord(record: AvroType, index: FieldIndex, prefix = ''): RecordPlan {
  if (record.kind !== 'record')
    throw new RecordFault(`The Avro schema is of type ${record.kind}, not a record of named fields`);
  const slots = record.fields.map((field) => index.slotOf(prefix + field.name));
  return record.fields.map(({ name, aliases, type }, position) => {
    const byAlias = index.readsAll
      ? []
      : aliases.map((alias) => index.slotOf(prefix + alias)).filter((slot) => !slots.includes(slot));
    const records = branchesOf(type).filter((branch) => branch.kind === 'record');
    return {
      type,
      slot: [slots[position], ...byAlias].find((slot) => slot !== NOT_WANTED) ?? NOT_WANTED,
      inner: index.hasFieldsUnder(prefix + name)
        ? new Map(records.map((branch) => [branch, planRecord(branch, index, `${prefix}${name}.`)]))
        : undefined,
    };
  });
}

/** Reads Avro records into a token table. Plain fields make no objects, and unwanted text is skipped. */
export class AvroScanner {
  readonly cursor: Cursor;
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
    this.#fields(plan, row, 1);
    return plan.length + this.#values.count;
  }

  #fields(plan: RecordPlan, row: number, depth: number): void {
    const { cursor } = this;
    for (let position = 0; position < plan.length; position++) {
      const { type: declared, slot, inner } = plan[position];
      const type = declared.kind === 'union' ? cursor.choice(declared.members) : declared;
      const nested = inner?.get(type);
      const start = cursor.at;
      if (slot !== NOT_WANTED) this.#value(type, this.#table.column(slot), row, depth);
      else if (type.kind === 'string') cursor.take(cursor.int());
      else if (!nested) this.#values.read(type, depth + 1);
      if (!nested) continue;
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
    else if (kind === 'int' && type.logical === 'date') target.setNumber(row, DATE, cursor.int() * DAY_MS);
    else if (kind === 'int') target.setNumber(row, LONG, cursor.int());
    else if (kind === 'long') setLong(target, row, cursor.long(), ticksOf(type));
    else if (kind === 'float') target.setNumber(row, DOUBLE, cursor.view.getFloat32(cursor.take(4), true));
    else if (kind === 'boolean') target.setNumber(row, BOOLEAN, cursor.boolean());
    else {
      const value = this.#values.read(type, depth + 1);
      if (typeof value === 'number') target.setNumber(row, DOUBLE, value);
      else target.setOther(row, value);
    }
  }
}

function setLong(target: FieldTokens, row: number, value: number | bigint, ticks: number | undefined): void {
  if (ticks) target.setNumber(row, TIMESTAMP, Number(value) / ticks);
  else if (typeof value === 'number') target.setNumber(row, LONG, value);
  else target.setOther(row, value);
}
