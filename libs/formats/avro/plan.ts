import type { ScalarType } from '../../frame/index.ts';
import { envelopeOf, nothingToUnwrap, unwrapPath, WHOLE_MESSAGE } from '../shared/records/envelopes.ts';
import { DELETED, RecordFault } from '../shared/records/fault.ts';
import { FieldIndex, NOT_WANTED, type TokenTable } from '../shared/records/token-table.ts';
import { type AvroField, type AvroType, branchesOf, recordsOf, scalarTypeOf } from './types.ts';

interface FieldPlan {
  readonly type: AvroType;
  readonly slot: number;
  /** For each record type that the field can hold, if wanted fields lie inside. */
  readonly inner: ReadonlyMap<AvroType, RecordPlan> | undefined;
  /** The inputs among those fields. */
  readonly inputs?: readonly number[];
  /** For an envelope's field that holds the record: what becomes of a message in which it holds none. */
  readonly ifEmpty: RecordFault | undefined;
}

export type RecordPlan = readonly FieldPlan[];

const NO_RECORD = new RecordFault("The message's envelope holds no record");
/** As deep as a change event inside a CloudEvent. The bound also ends the planning of a type that holds itself. */
const MAX_ENVELOPES = 2;
const EVERY_FIELD = new FieldIndex(undefined);

/** Chooses which slots a plan may fill. */
type SlotFilter = (slot: number) => boolean;

/**
 * Matches a writer's fields to the wanted ones by name or alias. That is all the evolution a model needs: fields may
 * be added, removed, reordered or widened, and a field that the writer's schema lacks is null.
 */
function planRecord(record: AvroType, index: FieldIndex, allows: SlotFilter = () => true, prefix = ''): RecordPlan {
  if (record.kind !== 'record')
    throw new RecordFault(`The Avro value is of type ${record.kind}, not a record of named fields`);
  const slots = index.slotsOf(record.fields.map(({ name }) => prefix + name));
  return record.fields.map(({ name, aliases, type }, position) => {
    const byAlias = index.readsAll
      ? []
      : aliases.map((alias) => index.slotOf(prefix + alias)).filter((slot) => !slots.includes(slot));
    const slot = [slots[position], ...byAlias].find((own) => own !== NOT_WANTED && allows(own)) ?? NOT_WANTED;
    const records = branchesOf(type).filter(({ kind }) => kind === 'record');
    const inner = index.hasFieldsUnder(prefix + name)
      ? new Map(records.map((branch) => [branch, planRecord(branch, index, allows, `${prefix}${name}.`)]))
      : undefined;
    return { type, slot, inner, inputs: inner && index.inputsUnder(prefix + name), ifEmpty: undefined };
  });
}

/** Plans a message's record, which may lie inside envelopes: those of the source's `unwrap`, then any that is known. */
export function planMessage(record: AvroType, index: FieldIndex, unwrap: string | undefined): RecordPlan {
  function plan(type: AvroType, path: readonly string[], opened: number): RecordPlan {
    const names = type.fields.map(({ name }) => name);
    const known = unwrap === WHOLE_MESSAGE || opened >= MAX_ENVELOPES ? undefined : envelopeOf(names, index);
    const holder = type.fields.find(({ name }) => name === (path[0] ?? known?.field));
    const records = holder ? recordsOf(holder.type) : [];
    const missing = path.length > 0 ? nothingToUnwrap(unwrap ?? '') : undefined;
    if (!holder || records.length === 0) {
      if (missing) throw missing;
      return planRecord(type, index);
    }
    const inner = new Map(records.map((own) => [own, plan(own, path.slice(1), path.length > 0 ? opened : opened + 1)]));
    const isChange = ['before', 'after'].includes(holder.name) && envelopeOf(names, EVERY_FIELD)?.kind === 'debezium';
    return wrap(type, holder, { inner, ifEmpty: isChange ? DELETED : (missing ?? NO_RECORD) }, index);
  }
  return plan(record, unwrapPath(unwrap), 0);
}

/** An envelope's own fields, such as `op`, can be kept if the record has none of that name. They are never inputs. */
function wrap(
  envelope: AvroType,
  holder: AvroField,
  held: { inner: ReadonlyMap<AvroType, RecordPlan>; ifEmpty: RecordFault },
  index: FieldIndex,
): RecordPlan {
  const taken = new Set([...held.inner.values()].flatMap(fieldsIn).map(({ slot }) => slot));
  const isFree: SlotFilter = (slot) => !taken.has(slot) && !index.fields[slot].input;
  return planRecord(envelope, index.readsAll ? new FieldIndex([]) : index, isFree).map((field, position) =>
    envelope.fields[position] === holder ? { type: holder.type, slot: NOT_WANTED, ...held } : field,
  );
}

function fieldsIn(plan: RecordPlan): FieldPlan[] {
  return plan.flatMap((field) => [field, ...[...(field.inner?.values() ?? [])].flatMap(fieldsIn)]);
}

/** Whether the plan is for one of Debezium's change events. */
export function plansChanges(plan: RecordPlan): boolean {
  return fieldsIn(plan).some(({ ifEmpty }) => ifEmpty === DELETED);
}

/** The wanted fields to which the schema gives one scalar type. */
function declaredTypes(plan: RecordPlan): [slot: number, type: ScalarType][] {
  return fieldsIn(plan).flatMap(({ slot, type }): [number, ScalarType][] => {
    const types = new Set(
      branchesOf(type)
        .filter(({ kind }) => kind !== 'null')
        .map(scalarTypeOf),
    );
    const [only] = types;
    return slot !== NOT_WANTED && only && types.size === 1 ? [[slot, only]] : [];
  });
}

interface Planned {
  readonly plan: RecordPlan;
  readonly types: readonly (readonly [slot: number, type: ScalarType])[];
}

/** Plans each record type once for a list of fields. */
export class Plans {
  readonly index: FieldIndex;
  readonly #plan: (record: AvroType) => RecordPlan;
  readonly #known = new WeakMap<AvroType, Planned>();

  constructor(index: FieldIndex, plan = (record: AvroType) => planRecord(record, index)) {
    this.index = index;
    this.#plan = plan;
  }

  /** Gives each record type's plan for one batch, whose table learns the types of the record's fields. */
  into(table: TokenTable): (record: AvroType) => RecordPlan {
    let last: AvroType | undefined;
    let lastPlan: RecordPlan = [];
    return (record) => {
      if (record === last) return lastPlan;
      const { plan, types } = this.#known.get(record) ?? this.#add(record);
      for (const [slot, type] of types) table.column(slot).schemaType = type;
      [last, lastPlan] = [record, plan];
      return plan;
    };
  }

  #add(record: AvroType): Planned {
    const plan = this.#plan(record);
    const planned = { plan, types: declaredTypes(plan) };
    this.#known.set(record, planned);
    return planned;
  }
}
