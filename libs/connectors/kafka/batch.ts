import type { Failure } from '../../core/index.ts';
import type { RecordDecoder } from '../../formats/index.ts';
import {
  type ByteSlices,
  type Column,
  columnFromValues,
  type FieldRequest,
  Frame,
  type NamedColumn,
  nameKey,
  type RowIds,
  readValues,
  sliceAt,
  TextBuilder,
  type Verdicts,
} from '../../frame/index.ts';
import { headersAt, type Position, partitionName, type RecordColumns } from '../../kafka/index.ts';
import type { Positions, SourceBatch, SourceRange } from '../contract.ts';
import type { Span } from '../log.ts';
import type { BatchContents } from './batch-contents.ts';
import { headerFinder } from './headers.ts';

type ColumnMaker = (records: RecordColumns, field: FieldRequest, verdicts: Verdicts) => Column;

/** The columns of a record's key, timestamp and headers. They are made only when asked for by name. */
const ENVELOPE = new Map<string, ColumnMaker>([
  [
    '_key',
    ({ keys, length }, field, verdicts) => {
      const texts = Array.from({ length }, (_, row) => sliceAt(keys, row)?.toString() ?? null);
      return readValues({ ...field, type: field.type ?? 'string' }, texts, verdicts);
    },
  ],
  [
    '_timestamp',
    ({ timestamps }, field, verdicts) => {
      // A producer may send no time, which Kafka stores as -1.
      const plain = (field.type ?? 'timestamp') === 'timestamp' && !timestamps.includes(-1);
      if (plain) return { type: 'timestamp', values: timestamps };
      const asNumber = field.type === 'long' || field.type === 'double';
      const times = Array.from(timestamps, (time) => (time === -1 ? null : asNumber ? time : new Date(time)));
      return columnFromValues({ name: field.name, type: field.type ?? 'timestamp' }, times, verdicts);
    },
  ],
  [
    '_headers',
    ({ headers, length }, field) => {
      const builder = new TextBuilder(length);
      for (let row = 0; row < length; row++) {
        const entries = headersAt(headers, row).map(([name, value]) => [name, value?.toString() ?? null]);
        builder.set(row, JSON.stringify(Object.fromEntries(entries)));
      }
      return builder.build(field.type === 'string' ? 'string' : 'json');
    },
  ],
]);

const HEADER_PREFIX = '_headers.';

/** `_headers.trace` is one header as text. Of several headers with one name the last counts, as in the Java client. */
const oneHeader: ColumnMaker = ({ headers, length }, field, verdicts) => {
  const wanted = nameKey(field.name.slice(HEADER_PREFIX.length));
  const found = Array.from({ length }, (_, row) =>
    headersAt(headers, row).findLast(([name]) => nameKey(name) === wanted),
  );
  if (field.input && found.includes(undefined))
    verdicts.absent.set(
      field.name,
      Uint8Array.from(found, (header) => (header ? 0 : 1)),
    );
  const texts = found.map((header) => header?.[1]?.toString());
  return readValues({ ...field, type: field.type ?? 'string' }, texts, verdicts);
};

function makerOf({ name }: FieldRequest): ColumnMaker | undefined {
  return nameKey(name).startsWith(HEADER_PREFIX) ? oneHeader : ENVELOPE.get(nameKey(name));
}

/** A decoder keeps what it has prepared for an array of fields, so each array must map to the same filtered array every time. */
const valueFields = new WeakMap<readonly FieldRequest[], readonly FieldRequest[]>();

export class KafkaBatch implements SourceBatch {
  readonly length: number;
  readonly ranges: readonly SourceRange[];
  readonly ids: RowIds;
  readonly timestamps: Float64Array;
  readonly records: RecordColumns;
  /** Where each partition stands after this batch, in the order of `ids.prefixes`. */
  readonly endPositions: readonly Position[];
  /** Set for a stream that stores its own positions. */
  positions?: () => Positions;
  span?: () => Span;
  readonly #decoder: RecordDecoder;
  readonly #unreadable: ReadonlyMap<number, Failure>;

  constructor({ records, ranges, rangeOf, unreadable }: BatchContents, decoder: RecordDecoder) {
    this.records = records;
    this.length = records.length;
    this.timestamps = records.timestamps;
    this.#decoder = decoder;
    this.#unreadable = unreadable;
    this.ranges = ranges.map(({ from, start, end }) => ({
      origin: partitionName(from),
      ...(from.topicId !== undefined && { identity: from.topicId }),
      start,
      end,
    }));
    this.endPositions = ranges.map(({ from, end, epoch }) => ({ ...from, offset: end, epoch }));
    this.ids = { prefixes: this.ranges.map(({ origin }) => `${origin}:`), prefixOf: rangeOf, numbers: records.offsets };
  }

  async decode(fields: readonly FieldRequest[] | undefined, verdicts: Verdicts): Promise<Frame> {
    for (const [row, { code, message }] of this.#unreadable) verdicts.fail(row, code, message);
    const headers = headerFinder(this.records.headers);
    if (!fields?.some(makerOf)) return this.#decoder.decode(this.records.values, fields, verdicts, headers);
    const inValue = valueFields.get(fields) ?? fields.filter((field) => !makerOf(field));
    valueFields.set(fields, inValue);
    const frame = await this.#decoder.decode(this.records.values, inValue, verdicts, headers);
    const columnOf = (field: FieldRequest): NamedColumn => [
      field.name,
      makerOf(field)?.(this.records, field, verdicts) ?? frame.column(field.name),
    ];
    return new Frame(this.length, fields.map(columnOf));
  }

  original(row: number): Buffer | null {
    return sliceAt(this.records.values, row);
  }

  get keys(): ByteSlices {
    return this.records.keys;
  }
}
