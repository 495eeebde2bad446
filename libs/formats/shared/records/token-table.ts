import { describeLimit, ScorelineError } from '../../../core/index.ts';
import {
  type FieldRequest,
  Fit,
  Frame,
  type Match,
  NameMatcher,
  nameKey,
  nearKey,
  noInputsMessage,
  twoNamesFit,
  type Verdicts,
} from '../../../frame/index.ts';
import { RECORD_LIMITS } from '../limits.ts';
import { ABSENT, FieldTokens } from '../values/tokens.ts';
import { DELETED, RecordFault, TOMBSTONE } from './fault.ts';

export const NOT_WANTED = -1;

/** Which fields a decoder reads, numbered. With none requested, every top-level field is added as it is met. */
export class FieldIndex {
  readonly fields: FieldRequest[] = [];
  readonly readsAll: boolean;
  /** One field is wanted, and the rest of the record need not be checked. */
  readonly peeks: boolean;
  /** Inputs that another requested field can stand for. A key fills one slot, so the input is filled from that field's. */
  readonly standIns: readonly (readonly [input: number, standIn: number])[];
  /** What to throw for a message with no value. */
  tombstone = TOMBSTONE;
  readonly #slots = new Map<string, number>();
  readonly #matcher: NameMatcher;
  readonly #parents = new Set<string>();

  constructor(requested: readonly FieldRequest[] | undefined) {
    this.readsAll = requested === undefined;
    this.peeks = requested?.length === 1 && requested[0].peek === true;
    for (const field of requested ?? []) {
      if (!this.#slots.has(nameKey(field.name))) this.#slots.set(nameKey(field.name), this.fields.push(field) - 1);
      const key = nearKey(field.name);
      for (let dot = key.indexOf('.'); dot >= 0; dot = key.indexOf('.', dot + 1)) this.#parents.add(key.slice(0, dot));
    }
    this.#matcher = new NameMatcher([...this.fields]);
    this.standIns = this.fields.flatMap(({ name }, slot) => {
      const input = this.#matcher.nearField(name);
      return input === undefined || input === slot ? [] : [[input, slot] as const];
    });
  }

  /** The field at this dotted path, if it is wanted. */
  match(path: string): Match | undefined {
    if (!this.readsAll) return this.#matcher.match(path);
    const slot = this.#slots.get(nameKey(path)) ?? this.#add(path);
    return { slot, fit: this.fields[slot].name === path ? Fit.exact : Fit.otherCase };
  }

  #add(name: string): number {
    if (this.fields.length >= RECORD_LIMITS.fields.max) {
      throw new RecordFault(
        `Over the limit of ${describeLimit(RECORD_LIMITS.fields)}. Select the columns that you need.`,
        'LIMIT_EXCEEDED',
      );
    }
    this.#slots.set(nameKey(name), this.fields.length);
    return this.fields.push({ name }) - 1;
  }

  /** The number of the field at this dotted path, or NOT_WANTED. */
  slotOf(path: string): number {
    return this.match(path)?.slot ?? NOT_WANTED;
  }

  /** As `slotOf`, for all of a record type's fields. Of several for one slot the best fit wins, and a near tie is a fault. */
  slotsOf(paths: readonly string[]): number[] {
    const matches = paths.map((path) => this.match(path));
    const best = new Map<number, Fit>();
    for (const { slot, fit } of matches.filter((match) => match !== undefined))
      if (fit < (best.get(slot) ?? Number.POSITIVE_INFINITY)) best.set(slot, fit);
    const taken = new Map<number, string>();
    return matches.map((match, at) => {
      if (!match || match.fit !== best.get(match.slot)) return NOT_WANTED;
      const other = taken.get(match.slot);
      if (other !== undefined && match.fit === Fit.near) throw this.tie(match.slot, other, paths[at]);
      taken.set(match.slot, paths[at]);
      return match.slot;
    });
  }

  tie(slot: number, one: string, another: string): RecordFault {
    return new RecordFault(twoNamesFit(this.fields[slot].name, one, another), 'AMBIGUOUS_VALUE');
  }

  /** Whether a wanted field lies inside the record at this path. */
  hasFieldsUnder(path: string): boolean {
    return this.#parents.size > 0 && this.#parents.has(nearKey(path));
  }

  /** The model's inputs that lie inside the record at this path. */
  inputsUnder(path: string): number[] {
    if (!this.hasFieldsUnder(path)) return [];
    const prefix = `${nearKey(path)}.`;
    return this.fields.flatMap(({ name, input }, slot) => (input && nearKey(name).startsWith(prefix) ? slot : []));
  }

  /** Whether a field that was asked for by name is at this path, or inside it. */
  reads(path: string): boolean {
    return !this.readsAll && (this.#slots.has(nameKey(path)) || this.hasFieldsUnder(path));
  }

  /** Debezium follows each delete with a tombstone, which is then no fault. */
  expectTombstones(): void {
    this.tombstone = DELETED;
  }
}

/** The tokens of every wanted field for one batch. */
export class TokenTable {
  readonly #index: FieldIndex;
  readonly #bytes: Buffer;
  readonly #length: number;
  readonly #columns: FieldTokens[] = [];
  /** By slot: the rows in which the record around the input is null. */
  readonly #underNull = new Map<number, number[]>();

  constructor(index: FieldIndex, bytes: Buffer, length: number) {
    this.#index = index;
    this.#bytes = bytes;
    this.#length = length;
    this.#addNewColumns();
  }

  column(slot: number): FieldTokens {
    if (slot >= this.#columns.length) this.#addNewColumns();
    return this.#columns[slot];
  }

  clearRow(row: number): void {
    for (const column of this.#columns) column.kinds[row] = ABSENT;
  }

  /** The record around these inputs is null. So they are not absent, though they do not count as the row's having an input. */
  noteNullParent(slots: readonly number[], row: number): void {
    for (const slot of slots) this.#underNull.get(slot)?.push(row) ?? this.#underNull.set(slot, [row]);
  }

  clearInputs(row: number): void {
    for (const { field, kinds } of this.#columns) if (field.input) kinds[row] = ABSENT;
  }

  toFrame(verdicts: Verdicts): Frame {
    for (const [input, standIn] of this.#index.standIns) this.#columns[input].fillAbsentFrom(this.#columns[standIn]);
    this.#noteAbsentInputs(verdicts);
    const columns = this.#index.readsAll ? this.#columns.filter((column) => column.seen !== ABSENT) : this.#columns;
    return new Frame(
      this.#length,
      columns.map((column) => [column.field.name, column.toColumn(verdicts)]),
    );
  }

  #addNewColumns(): void {
    // No one record is at fault, so the whole batch fails.
    if (this.#index.readsAll && this.#index.fields.length * this.#length > RECORD_LIMITS.cells.max) {
      const advice = 'Select the columns that you need, or lower trigger.maxRecords.';
      throw new ScorelineError('LIMIT_EXCEEDED', `Over the limit of ${describeLimit(RECORD_LIMITS.cells)}. ${advice}`);
    }
    for (const field of this.#index.fields.slice(this.#columns.length)) {
      this.#columns.push(new FieldTokens(field, this.#bytes, this.#length));
    }
  }

  #noteAbsentInputs(verdicts: Verdicts): void {
    const inputs = this.#columns.filter(({ field }) => field.input);
    const partial = inputs.filter(({ hasAbsent }) => hasAbsent);
    for (const { field, kinds } of partial) {
      const absent = new Uint8Array(kinds.length);
      for (let row = 0; row < kinds.length; row++) absent[row] = kinds[row] === ABSENT ? 1 : 0;
      if (this.#underNull.size > 0)
        for (const row of this.#underNull.get(this.#index.slotOf(field.name)) ?? []) absent[row] = 0;
      verdicts.absent.set(field.name, absent);
    }
    if (inputs.length === 0 || partial.length < inputs.length) return;
    for (let row = 0; row < this.#length; row++) {
      if (verdicts.isLive(row) && inputs.every(({ kinds }) => kinds[row] === ABSENT))
        verdicts.fail(row, 'NO_INPUTS', noInputsMessage(this.#index.fields));
    }
  }
}

/** Caches what a decoder prepares for a list of fields. With no list, it is prepared afresh for each batch. */
export function perFieldList<T>(prepare: (index: FieldIndex) => T): (fields: readonly FieldRequest[] | undefined) => T {
  const prepared = new WeakMap<readonly FieldRequest[], T>();
  return (fields) => {
    const result = (fields && prepared.get(fields)) ?? prepare(new FieldIndex(fields));
    if (fields) prepared.set(fields, result);
    return result;
  };
}
