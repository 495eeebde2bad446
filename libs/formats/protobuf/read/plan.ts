import type { ScalarType } from '../../../frame/index.ts';
import { RECORD_LIMITS } from '../../shared/limits.ts';
import { ByteWriter } from '../../shared/records/byte-writer.ts';
import { envelopeOf, nothingToUnwrap, unwrapPath, WHOLE_MESSAGE } from '../../shared/records/envelopes.ts';
import { DELETED, overLimit, RecordFault } from '../../shared/records/fault.ts';
import { type FieldIndex, NOT_WANTED } from '../../shared/records/token-table.ts';
import { ABSENT, BOOLEAN, DATE, DOUBLE, LONG, NULL, TIMESTAMP } from '../../shared/values/tokens.ts';
import { isWrapper, STRUCT_TYPE, VALUE_TYPE } from '../schema/built-in.ts';
import { type Field, isInteger, isMap, LENGTH, type MessageType } from '../schema/types.ts';
import { type Quantity, quantityOf } from './quantities.ts';
import { FieldSpans } from './spans.ts';

/** How a field is read. The forms up to `quantity` fill a column and make no object. */
export const Form = {
  /** An integer whose one-byte values need no decoding. */
  varint: 0,
  double: 1,
  number: 2,
  text: 3,
  /** An enum's name. */
  symbol: 4,
  quantity: 5,
  /** Anything else that fills a column. */
  value: 6,
  /** A message with steps of its own. */
  message: 7,
  /** A map or a Struct, whose keys are matched as they come. */
  keys: 8,
} as const;

/** What to do with one field of a message. Every form has the same members, so that the hot loop sees one shape. */
export interface Step {
  readonly form: (typeof Form)[keyof typeof Form];
  readonly field: Field;
  readonly position: number;
  readonly slot: number;
  /** The kind of token for a field that is not set, if that is a plain null or zero. Otherwise ABSENT. */
  readonly unset: number;
  /** The kind of token that its numbers are. */
  readonly token: number;
  /** For a time that is written as a number: how many of its units make a millisecond. */
  readonly ticks: number;
  /** For `symbol`: where each number's name lies in the planner's `symbols`. */
  readonly symbols: ReadonlyMap<number, readonly [start: number, end: number]> | undefined;
  readonly quantity: Quantity | undefined;
  readonly inner: Plan | undefined;
  /** For `keys`: what comes before a key in its column's name. */
  readonly prefix: string;
  /** For the field of an envelope: what to throw when it is not set. */
  readonly missing: RecordFault | undefined;
}

export interface Plan {
  readonly spans: FieldSpans;
  readonly steps: readonly Step[];
}

const TOKEN_TYPES: Record<number, ScalarType> = {
  [LONG]: 'long',
  [DOUBLE]: 'double',
  [BOOLEAN]: 'boolean',
  [DATE]: 'date',
  [TIMESTAMP]: 'timestamp',
};

function step(form: Step['form'], field: Field, rest: Partial<Step>): Step {
  const { slot = NOT_WANTED, token = tokenOf(field), ticks = 1, prefix = '', symbols, quantity, inner, missing } = rest;
  const { position, fallback } = field;
  const isPlain = form <= Form.quantity && (fallback === null || (Object.is(fallback, 0) && form !== Form.symbol));
  const unset = !isPlain ? ABSENT : fallback === null ? NULL : token;
  return { form, field, position, slot, unset, token, ticks, symbols, quantity, inner, prefix, missing };
}

function tokenOf(field: Field): number {
  const { kind, message } = isMap(field) ? (field.message as MessageType).fields[1] : field;
  if (message && isWrapper(message.name)) return tokenOf(message.fields[0]);
  return kind === 'bool' ? BOOLEAN : kind === 'enum' || isInteger(kind) ? LONG : DOUBLE;
}

const planOf = (type: MessageType, steps: readonly Step[]): Plan => ({ spans: new FieldSpans(type), steps });

const hasKeys = (field: Field): boolean =>
  field.repeated ? isMap(field) : field.message?.name === STRUCT_TYPE || field.message?.name === VALUE_TYPE;

/** Matches the fields of writers' messages to the wanted ones, by name. A field that a message lacks is absent. */
export class Planner {
  readonly index: FieldIndex;
  /** The names of the enums that are read as text. */
  readonly symbols = new ByteWriter(0);
  /** By slot, for a batch that has only nulls to tell a column's type from. */
  readonly schemaTypes = new Map<number, ScalarType>();
  /** Whether some message has been a change event of Debezium's. */
  hasChangeEvents = false;
  readonly #unwrap: string | undefined;
  readonly #plans = new WeakMap<MessageType, Plan | RecordFault>();
  readonly #symbolSpans = new Map<string, readonly [number, number]>();

  constructor(index: FieldIndex, unwrap: string | undefined) {
    this.index = index;
    this.#unwrap = unwrap;
  }

  /** The plan for messages of this type, or why they all fail. */
  plan(type: MessageType): Plan | RecordFault {
    let plan = this.#plans.get(type);
    try {
      plan ??= this.#unwrapped(type, unwrapPath(this.#unwrap), 1);
    } catch (error) {
      if (!(error instanceof RecordFault)) throw error;
      plan = error;
    }
    this.#plans.set(type, plan);
    return plan;
  }

  /** Follows the source's `unwrap`, and then any envelope that needs no setting. */
  #unwrapped(type: MessageType, path: readonly string[], depth: number): Plan {
    if (depth > RECORD_LIMITS.depth.max) throw overLimit(RECORD_LIMITS.depth);
    if (type.name === STRUCT_TYPE && path.length === 0) return planOf(type, [step(Form.keys, type.fields[0], {})]);
    const names = type.fields.map(({ name }) => name);
    const name = path[0] ?? (this.#unwrap === WHOLE_MESSAGE ? undefined : envelopeOf(names, this.index)?.field);
    const field = type.fields.find((own) => own.name === name);
    if (!field?.message || (field.repeated && !(isMap(field) && path.length <= 1))) {
      if (path.length > 0) throw nothingToUnwrap(this.#unwrap as string);
      return planOf(type, this.#steps(type, ''));
    }
    const isChange = (name === 'after' || name === 'before') && names.includes('op');
    this.hasChangeEvents ||= isChange;
    const missing = isChange
      ? DELETED
      : path.length > 0
        ? nothingToUnwrap(this.#unwrap as string)
        : new RecordFault(`The envelope ${type.name} has no ${name}`);
    const record = isMap(field)
      ? step(Form.keys, field, { missing })
      : step(Form.message, field, { inner: this.#unwrapped(field.message, path.slice(1), depth + 1), missing });
    // The envelope's own fields come first, so that the record's replace them.
    return planOf(type, [...(this.index.readsAll ? [] : this.#steps(type, '')), record]);
  }

  #steps({ fields }: MessageType, prefix: string): Step[] {
    const { index } = this;
    // A `json_name` can hold a column's name where Protobuf allows no field of that name.
    const paths = fields.map(({ name, jsonName }) => {
      const alias = prefix + (jsonName ?? name);
      const isWanted = !index.readsAll && (index.slotOf(alias) !== NOT_WANTED || index.hasFieldsUnder(alias));
      return isWanted ? alias : prefix + name;
    });
    const slots = index.slotsOf(paths);
    return fields.flatMap((field, position) => {
      const own = slots[position] === NOT_WANTED ? [] : [this.#column(field, slots[position])];
      const inside = `${paths[position]}.`;
      if (!index.hasFieldsUnder(paths[position])) return own;
      if (hasKeys(field)) return [...own, step(Form.keys, field, { prefix: inside })];
      if (!field.message || field.repeated) return own;
      return [...own, step(Form.message, field, { inner: planOf(field.message, this.#steps(field.message, inside)) })];
    });
  }

  #column(field: Field, slot: number): Step {
    const own = this.#stepFor(field, slot);
    if (own.form === Form.text || own.form === Form.symbol) this.schemaTypes.set(slot, 'string');
    else if (own.form <= Form.quantity) this.schemaTypes.set(slot, TOKEN_TYPES[own.token]);
    return own;
  }

  #stepFor(field: Field, slot: number): Step {
    const { type: wanted } = this.index.fields[slot];
    const { message, logical } = field;
    if (field.repeated) return step(Form.value, field, { slot });
    if (message && isWrapper(message.name))
      return step(Form.message, field, {
        inner: planOf(message, [this.#column({ ...message.fields[0], logical }, slot)]),
      });
    const quantity = message && quantityOf(message, !this.index.readsAll);
    if (quantity)
      return step(Form.quantity, field, { slot, quantity, token: quantity.token, inner: planOf(message, []) });
    if (field.kind === 'string') return step(Form.text, field, { slot });
    if (message || field.wire === LENGTH) return step(Form.value, field, { slot });
    if (field.enum && (wanted ?? 'string') === 'string') {
      const symbols = new Map(Array.from(field.enum.names, ([number, name]) => [number, this.#symbolSpan(name)]));
      return step(Form.symbol, field, { slot, symbols });
    }
    // A model that was trained on a time's raw count gets that count.
    const time = wanted === 'long' || wanted === 'double' || !isInteger(field.kind) ? undefined : logical;
    if (time?.kind === 'date') return step(Form.number, field, { slot, token: DATE });
    if (time?.kind === 'timestamp') return step(Form.number, field, { slot, token: TIMESTAMP, ticks: time.ticks });
    return step(field.kind === 'double' ? Form.double : /^u?int/.test(field.kind) ? Form.varint : Form.number, field, {
      slot,
    });
  }

  #symbolSpan(name: string): readonly [number, number] {
    const known = this.#symbolSpans.get(name);
    if (known) return known;
    const start = this.symbols.at;
    this.symbols.text(name);
    this.#symbolSpans.set(name, [start, this.symbols.at]);
    return [start, this.symbols.at];
  }
}
