import { ScorelineError, suggest } from '../../../core/index.ts';
import {
  type Column,
  Frame,
  isNull,
  modelColumns,
  type NamedColumn,
  type Output,
  type RowIds,
  resultColumns,
  rowAt,
  textColumn,
  toJson,
  Verdicts,
} from '../../../frame/index.ts';
import { Fragment } from '../../shared/records/byte-writer.ts';
import { digitCount, writeNumber } from '../../shared/records/write-number.ts';
import { STRUCT_TYPE } from '../schema/built-in.ts';
import { type Field, isMap, LENGTH, type MessageType } from '../schema/types.ts';
import { checkOneofs, fieldWriter, inOrder, type Member, memberOf } from './fields.ts';
import { looseName, matchColumns } from './names.ts';
import { enclosed, type RowWriter, tagOf, writeUnsigned } from './wire.ts';

/** Writes one batch of results as messages of one type, each field from the column of its name. */
export class OutputWriter {
  readonly write: RowWriter;
  /** The rows that the message cannot hold. Some fail only as they are written. */
  readonly verdicts: Verdicts;
  /** The columns that have a field. */
  readonly written = new Set<Column>();

  constructor(type: MessageType, output: Output) {
    this.verdicts = new Verdicts(output.values.length);
    this.write = output.shape === 'flat' ? this.#message(type, output.values.columns) : this.#prediction(type, output);
  }

  /** The kept columns go in the field `values`, or beside the scores if the message has no such field. */
  #prediction(type: MessageType, output: Output): RowWriter {
    const { values, ids } = output;
    const custom = new Map<Field, RowWriter>();
    const id = type.fields.find(({ name, kind, repeated }) => name === 'id' && kind === 'string' && !repeated);
    if (id) custom.set(id, idWriter(id, ids));
    const holder = type.fields.find((field) => field.name === 'values' && (isMap(field) || !field.repeated));
    let kept = values.columns;
    if (holder && (isMap(holder) || holder.message?.name === STRUCT_TYPE)) {
      for (const [, column] of kept) this.written.add(column);
      const rows = Array.from({ length: values.length }, (_, row) => toJson(rowAt(values, row)));
      kept = [['values', { ...textColumn(rows), type: 'json' }]];
    } else if (holder?.message) {
      custom.set(holder, enclosed(holder, this.#message(holder.message, kept)));
      kept = [];
    }
    const { columns } = new Frame(values.length, [...kept, ...modelColumns(output), ...resultColumns(output)]);
    return this.#message(type, columns, custom);
  }

  #message(type: MessageType, columns: readonly NamedColumn[], custom = new Map<Field, RowWriter>()): RowWriter {
    const { verdicts } = this;
    const byName = new Map(columns);
    const names = [...byName.keys()];
    const { columns: matched, tie } = matchColumns(type.fields, names);
    if (tie) throw new ScorelineError('BAD_SPEC', `The columns ${tie}. Rename one.`);
    const dotted = columns.filter(([name]) => name.includes('.') && !matched.includes(name));
    const members: Member[] = [];
    const writers = type.fields.map((field): RowWriter | undefined => {
      const name = matched[field.position];
      if (custom.has(field)) return custom.get(field);
      if (name !== undefined) {
        const source = { name, column: byName.get(name) as Column, verdicts };
        this.written.add(source.column);
        members[field.position] = memberOf(source);
        return fieldWriter(field, source, true);
      }
      const inside = field.repeated ? [] : columnsUnder(field, dotted);
      if (!field.message || inside.length === 0) return refuseUnwritten(type, field, names);
      // As it is read: a message whose columns are all null is not set.
      const isSet = (row: number): boolean => inside.some(([, column]) => !isNull(column, row));
      const write = enclosed(field, this.#message(field.message, inside));
      members[field.position] = { name: field.name, isSet };
      return (out, row) => (field.presence === 'required' || isSet(row) ? write(out, row) : undefined);
    });
    checkOneofs(type, members, verdicts);
    return inOrder(type, writers);
  }
}

/** The column `order.price` is the column `price` under the field `order`. */
function columnsUnder(field: Field, dotted: readonly NamedColumn[]): NamedColumn[] {
  return dotted.flatMap(([name, column]): NamedColumn[] => {
    const dot = name.indexOf('.');
    return looseName(name.slice(0, dot)) === looseName(field.name) ? [[name.slice(dot + 1), column]] : [];
  });
}

/** Empty text and an enum's zero say that nothing was set, but a reader would take a 0 or a false for a result. */
function refuseUnwritten(type: MessageType, field: Field, names: readonly string[]): undefined {
  const readsAsZero = field.presence === 'implicit' && !field.repeated && field.wire !== LENGTH && !field.enum;
  if (!readsAsZero && field.presence !== 'required') return undefined;
  const harm = readsAsZero ? 'would be read as zero' : 'is required';
  throw new ScorelineError(
    'BAD_SPEC',
    `The Protobuf field ${type.name}.${field.name} is not in the output, and ${harm}. Give it a column, or make it optional. ${suggest(field.name, names)}`,
  );
}

function idWriter(field: Field, { prefixes, prefixOf, numbers }: RowIds): RowWriter {
  const tag = tagOf(field, LENGTH);
  const fragments = prefixes.map((prefix) => new Fragment(prefix));
  return (out, row) => {
    const prefix = fragments[prefixOf[row]];
    writeUnsigned(out, tag);
    writeUnsigned(out, prefix.length + digitCount(numbers[row]));
    out.fragment(prefix);
    writeNumber(out, numbers, row);
  };
}
