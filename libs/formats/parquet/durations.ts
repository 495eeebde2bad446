import type { KeyValue, SchemaTree } from 'hyparquet/src/types.js';

/** In the order of Arrow's TimeUnit. */
const TICKS_PER_SECOND = [1, 1e3, 1e6, 1e9];
const ARROW_DURATION = 18;
const ARROW_MILLISECONDS = 1;

/** A table of a FlatBuffer, in which Arrow writes its schema. A read outside the bytes throws. */
class FlatTable {
  readonly #bytes: Buffer;
  readonly #at: number;

  /** `pointer` is where the offset to the table is stored. */
  constructor(bytes: Buffer, pointer: number) {
    this.#bytes = bytes;
    this.#at = pointer + bytes.readUInt32LE(pointer);
  }

  #position(field: number): number | undefined {
    const layout = this.#at - this.#bytes.readInt32LE(this.#at);
    const entry = 4 + 2 * field;
    const offset = entry < this.#bytes.readUInt16LE(layout) ? this.#bytes.readUInt16LE(layout + entry) : 0;
    return offset === 0 ? undefined : this.#at + offset;
  }

  /** An enum, all of whose values fit its first byte. */
  choice(field: number): number | undefined {
    const at = this.#position(field);
    return at === undefined ? undefined : this.#bytes.readUInt8(at);
  }

  table(field: number): FlatTable | undefined {
    const at = this.#position(field);
    return at === undefined ? undefined : new FlatTable(this.#bytes, at);
  }

  /** Undefined unless the list has this length. */
  tables(field: number, length: number): FlatTable[] | undefined {
    const at = this.#position(field);
    const list = at === undefined ? undefined : at + this.#bytes.readUInt32LE(at);
    if (list === undefined || this.#bytes.readUInt32LE(list) !== length) return undefined;
    return Array.from({ length }, (_, index) => new FlatTable(this.#bytes, list + 4 + 4 * index));
  }
}

/** By column. pyarrow and Polars store a duration as a plain integer, and its unit only in Arrow's schema. */
function arrowTicks(base64: string, columns: number): (number | undefined)[] {
  const message = Buffer.from(base64, 'base64');
  // The message follows its length, and since Arrow 0.15 a marker before that.
  const bytes = message.subarray(message.readInt32LE() === -1 ? 8 : 4);
  const [messageHeader, schemaFields, fieldKind, fieldType, durationUnit] = [2, 1, 2, 3, 0];
  const fields = new FlatTable(bytes, 0).table(messageHeader)?.tables(schemaFields, columns) ?? [];
  return fields.map((field) =>
    field.choice(fieldKind) === ARROW_DURATION
      ? TICKS_PER_SECOND[field.table(fieldType)?.choice(durationUnit) ?? ARROW_MILLISECONDS]
      : undefined,
  );
}

/** By column. fastparquet stores a duration as a time of day, and only pandas's metadata tells the two apart. */
function pandasTicks(json: string, columns: readonly SchemaTree[]): (number | undefined)[] {
  const described: { name?: unknown; numpy_type?: unknown }[] = JSON.parse(json).columns;
  const names = new Set(described.filter((own) => /^timedelta/.test(String(own.numpy_type))).map(({ name }) => name));
  return columns.map(({ element }) =>
    names.has(element.name) && element.converted_type === 'TIME_MICROS' ? 1e6 : undefined,
  );
}

/** The ticks in a second of each top-level column that is a length of time. Parquet itself has no such type. */
export function durationsOf(columns: readonly SchemaTree[], metadata: readonly KeyValue[]): Map<SchemaTree, number> {
  const [arrow, pandas] = ['ARROW:schema', 'pandas'].map((wanted) => metadata.find(({ key }) => key === wanted)?.value);
  let ticks: (number | undefined)[] = [];
  try {
    if (arrow) ticks = arrowTicks(arrow, columns.length);
    else if (pandas) ticks = pandasTicks(pandas, columns);
  } catch {
    // Readers are free to ignore this metadata, so a file is not refused for it.
  }
  return new Map(
    columns.flatMap((column, at) => (ticks[at] && column.element.type === 'INT64' ? [[column, ticks[at]]] : [])),
  );
}

export function toMilliseconds(ticks: unknown, ticksPerSecond: number): number | null {
  if (typeof ticks !== 'bigint') return null;
  return ticksPerSecond === 1 ? Number(ticks) * 1000 : Number(ticks) / (ticksPerSecond / 1000);
}
