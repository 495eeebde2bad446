import { quote, ScorelineError, suggest } from '../../core/index.ts';
import {
  type Column,
  countNulls,
  Frame,
  modelColumns,
  type NamedColumn,
  nearKey,
  type Output,
  type RowIds,
  resultColumns,
  type Verdicts,
} from '../../frame/index.ts';
import { Fragment } from '../shared/records/byte-writer.ts';
import { digitCount, writeNumber } from '../shared/records/write-number.ts';
import { canHold, columnWriter, type RowWriter } from './column-writer.ts';
import { encodeDefault } from './defaults.ts';
import { columnsFor } from './names.ts';
import { nestedWriter } from './nested-writer.ts';
import { writeLong } from './primitives.ts';
import { type AvroField, type AvroType, branchesOf, describeType, recordsOf } from './types.ts';

/** Writers for the fields that are not columns. Each applies to the field's union branch of this `kind`. */
type CustomWriters = ReadonlyMap<string, { readonly kind: AvroType['kind']; writer(type: AvroType): RowWriter }>;

/** Fits one batch's output to a record type, field by field. */
export class OutputWriter {
  readonly write: RowWriter;
  /** The columns that some field is written from. */
  readonly written = new Set<Column>();
  /** Why a column can never be written to its field. Its rows fail, unless they are null. */
  readonly misfits: string[] = [];
  readonly #where: string;
  readonly #verdicts: Verdicts;

  /** A prediction's kept columns go in a `values` record, or beside its scores if the schema has them there. */
  constructor(type: AvroType, where: string, output: Output, verdicts: Verdicts) {
    this.#where = where;
    this.#verdicts = verdicts;
    const { values } = output;
    if (output.shape === 'flat') {
      this.write = this.#record(type, values);
      return;
    }
    const nested = type.fields.some((field) => field.name === 'values');
    const columns: NamedColumn[] = [
      ...(nested ? [] : values.columns),
      ...modelColumns(output),
      ...resultColumns(output),
    ];
    const custom: CustomWriters = new Map([
      ['id', { kind: 'string', writer: () => idWriter(output.ids) }],
      ['values', { kind: 'record', writer: (inner: AvroType) => this.#record(inner, values) }],
    ]);
    this.write = this.#record(type, new Frame(values.length, columns), custom);
  }

  #record(type: AvroType, frame: Frame, custom: CustomWriters = new Map()): RowWriter {
    const columns = columnsFor(type.fields, frame);
    const writers = type.fields.map((field, position): RowWriter => {
      const own = custom.get(field.name);
      const branch = branchesOf(field.type).find(({ kind }) => kind === own?.kind);
      if (own && branch) return inBranch(field.type, branch, own.writer(branch));
      const column = columns[position];
      if (column) return this.#column(field, ...column);
      return this.#fromPaths(field, frame) ?? this.#default(field, [...custom.keys(), ...frame.names]);
    });
    return (out, row) => {
      for (let field = 0; field < writers.length; field++) writers[field](out, row);
    };
  }

  #column(field: AvroField, name: string, column: Column): RowWriter {
    this.written.add(column);
    if (column.type === 'json') return nestedWriter(field.type, name, column, this.#verdicts);
    if (!canHold(field.type, column.type) && countNulls(column) < this.#verdicts.length) {
      const has = `${this.#where} has ${quote(field.name)} as ${describeType(field.type)}`;
      this.misfits.push(`${has}, which cannot hold the ${column.type} ${quote(name)}. Select a value that fits.`);
    }
    return columnWriter(field.type, name, column, this.#verdicts);
  }

  /** A record is also made from columns such as `order.id` and `order.price`. */
  #fromPaths({ name, type }: AvroField, frame: Frame): RowWriter | undefined {
    const [record] = recordsOf(type);
    if (!record) return undefined;
    const parts = frame.columns.flatMap(([path, column]): NamedColumn[] => {
      const dot = path.indexOf('.');
      return dot > 0 && nearKey(path.slice(0, dot)) === nearKey(name) ? [[path.slice(dot + 1), column]] : [];
    });
    return parts.length > 0 ? inBranch(type, record, this.#record(record, new Frame(frame.length, parts))) : undefined;
  }

  #default(field: AvroField, available: string[]): RowWriter {
    const bytes = encodeDefault(field.type, field.default);
    if (!bytes) {
      const lack = field.default === undefined ? 'no default' : 'a default that is not of its type';
      const problem = `the field ${quote(field.name)} has ${lack}, and is not in the output`;
      throw new ScorelineError(
        'BAD_SPEC',
        `${this.#where} does not fit the results: ${problem}. Give a column that name in select. ${suggest(field.name, available)}`,
      );
    }
    const fragment = new Fragment(bytes);
    return (out) => out.fragment(fragment);
  }
}

/** Writes a value of `branch` where `type`, which may be a union, is expected. */
export function inBranch(type: AvroType, branch: AvroType, write: RowWriter): RowWriter {
  if (type.kind !== 'union') return write;
  const position = type.members.indexOf(branch);
  return (out, row) => {
    writeLong(out, position);
    write(out, row);
  };
}

function idWriter({ prefixes, prefixOf, numbers }: RowIds): RowWriter {
  const fragments = prefixes.map((prefix) => new Fragment(prefix));
  return (out, row) => {
    const prefix = fragments[prefixOf[row]];
    writeLong(out, prefix.length + digitCount(numbers[row]));
    out.fragment(prefix);
    writeNumber(out, numbers, row);
  };
}
