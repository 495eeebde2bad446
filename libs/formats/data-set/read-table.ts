import { z } from 'zod';
import { counted, hasCode, quote, ScorelineError } from '../../core/index.ts';
import {
  bytesOfRow,
  cellAt,
  enforceTableSize,
  type FieldRequest,
  type FoundRows,
  type Frame,
  isNull,
  isNumeric,
  isScalar,
  KeyedRows,
  type LoadedTable,
  nameKey,
  readColumn,
  showKey,
  type TableColumn,
  type TableRow,
  type TableShape,
  tableKeys,
  Verdicts,
} from '../../frame/index.ts';
import { type DataOptions, dataKeys } from '../shared/files/options.ts';
import type { FileBatch } from './batch.ts';
import { type DataContext, type DataSet, openData } from './data-set.ts';
import { describeMalformed } from './read-all.ts';

const columnName = z.string().min(1);

/** One column, or several. */
const keyColumns = z.union([columnName, z.array(columnName).min(1)], {
  error: 'must be a column, or a list of columns',
});

export const tableFileSchema = z.strictObject({
  ...dataKeys,
  key: keyColumns.describe("The column that holds each row's key, or a list of them."),
  asOf: columnName.optional().describe('For a table with history: the column that says from when each row holds.'),
});

interface TableRequest {
  readonly name: string;
  /** A column with no type takes the one that the file gives it. */
  readonly key: readonly FieldRequest[];
  readonly columns: readonly FieldRequest[];
  readonly asOf?: FieldRequest;
  /** A value that does not fit its type spoils its own row, and not the whole table. */
  readonly keepUnfit?: boolean;
}

/** One of a key's rows. `ordinal` counts the table's rows from 0, to find its line again. */
interface Version {
  readonly time: number;
  readonly row: TableRow;
  readonly ordinal: number;
}

/** The last of the versions, which are in order of time, that is not after `time`. */
function versionAt(versions: readonly Version[], time: number): Version | undefined {
  let [low, high] = [0, versions.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (versions[middle].time <= time) low = middle + 1;
    else high = middle;
  }
  return versions[low - 1];
}

/** Lines are not remembered, since only an error needs one. */
async function placeOf(data: DataSet, ordinal: number): Promise<string> {
  for await (const batch of data.batches({ skipRows: ordinal })) return batch.place(0);
  return data.options.path;
}

/**
 * The type of each column across all the files. Text formats have surveyed it, but JSON records carry their own, so the files
 * are read once for it. That also shows a column which no record has.
 */
async function typesOf(data: DataSet, fields: readonly FieldRequest[]): Promise<TableColumn[]> {
  const planned = (await data.plan(fields)).fields ?? fields;
  const seen = fields.map(() => new Set<string>());
  let rows = 0;
  if (data.names === undefined) {
    const untyped = fields.map(({ name }) => ({ name }));
    for await (const batch of data.batches()) {
      const frame = await batch.decode(untyped, new Verdicts(batch.length));
      rows += batch.length;
      for (const [index, [, column]] of frame.select(untyped.map(({ name }) => name)).columns.entries())
        for (let row = 0; row < batch.length && !seen[index].has(column.type); row++)
          if (!isNull(column, row)) seen[index].add(column.type);
    }
  }
  return planned.map(({ name, type }, index) => {
    if (rows > 0 && seen[index].size === 0)
      throw new ScorelineError('MISSING_COLUMN', `No record of ${data.options.path} has a value for ${quote(name)}`);
    const within = (...types: string[]): boolean => rows > 0 && [...seen[index]].every((own) => types.includes(own));
    const found = within('long')
      ? 'long'
      : within('long', 'double')
        ? 'double'
        : within('boolean')
          ? 'boolean'
          : 'string';
    return { name, type: type ?? found };
  });
}

/** Gathers each key's rows from the batches. */
class TableReader {
  readonly versions = new Map<string, Version[]>();
  readonly shape: TableShape;
  keyless = 0;
  readonly #fields: readonly FieldRequest[];
  readonly #keepUnfit: boolean;
  #ordinal = 0;
  #bytes = 0;

  constructor(shape: TableShape, keepUnfit: boolean) {
    this.shape = shape;
    this.#fields = distinctFields([...shape.columns, ...shape.key, ...(shape.asOf ? [shape.asOf] : [])]);
    this.#keepUnfit = keepUnfit;
  }

  async add(batch: FileBatch): Promise<void> {
    const { shape } = this;
    const verdicts = new Verdicts(batch.length);
    const frame = await batch.decode(this.#fields, verdicts);
    const keys = tableKeys(shape.key.map(({ name }) => frame.column(name)));
    const times = shape.asOf && timesOf(frame, shape.asOf.name, batch, verdicts);
    const columns = shape.columns.map(({ name }) => frame.column(name)).filter(isScalar);
    for (const [at, key] of keys.entries()) {
      const ordinal = this.#ordinal++;
      const failure = verdicts.failure(at);
      const time = times ? times[at] : 0;
      if (failure && !(this.#keepUnfit && failure.code === 'WRONG_TYPE' && key !== null && !Number.isNaN(time)))
        throw new ScorelineError(failure.code, failure.message);
      if (!failure && !verdicts.isLive(at)) continue;
      if (key === null) {
        this.keyless++;
        continue;
      }
      if (Number.isNaN(time))
        throw new ScorelineError('NULL_VALUE', `${batch.place(at)}: ${quote(shape.asOf?.name ?? '')} is missing`);
      const row = failure ?? columns.map((column) => cellAt(column, at));
      this.#bytes += bytesOfRow(key, row);
      enforceTableSize(shape, this.#bytes);
      const known = this.versions.get(key);
      if (known) known.push({ time, row, ordinal });
      else this.versions.set(key, [{ time, row, ordinal }]);
    }
  }
}

/** Of two fields with one name, the first counts. */
function distinctFields(fields: readonly FieldRequest[]): FieldRequest[] {
  return [...new Map(fields.toReversed().map((field) => [nameKey(field.name), field])).values()].reverse();
}

/** JSON has no type for a time, so text is read as one. */
function timesOf(frame: Frame, name: string, batch: FileBatch, verdicts: Verdicts): Float64Array {
  const own = new Verdicts(frame.length);
  const given = frame.column(name);
  const column = isNumeric(given) ? given : readColumn({ name, type: 'timestamp' }, given, own);
  for (const [row, { code, message }] of own.failures()) verdicts.fail(row, code, `${batch.place(row)}: ${message}`);
  if (isNumeric(column)) return column.values;
  throw new TypeError('A time was converted to text');
}

async function refuseDuplicates(data: DataSet, { versions, shape }: TableReader): Promise<void> {
  for (const [key, own] of versions) {
    own.sort((a, b) => a.time - b.time);
    const at = own.findIndex(({ time }, index) => index > 0 && time === own[index - 1].time);
    if (at < 0) continue;
    const places = `${await placeOf(data, own[at - 1].ordinal)} and ${await placeOf(data, own[at].ordinal)}`;
    const [same, advice] = shape.asOf
      ? [` with the same ${quote(shape.asOf.name)}`, 'Remove one of the rows']
      : ['', 'Remove one of the rows or, if the table has history, name its time column in asOf'];
    throw new ScorelineError('BAD_FILE', `The key ${showKey(key, shape)} appears twice${same}: ${places}. ${advice}`);
  }
}

async function read(options: DataOptions, request: TableRequest, context: DataContext): Promise<LoadedTable> {
  const data = await openData({ ...options, mode: options.mode === 'failFast' ? undefined : options.mode }, context);
  if (data.empty) throw new ScorelineError('BAD_FILE', `${options.path} is empty`);
  const { name, key, columns, asOf, keepUnfit = false } = request;
  const wanted = [...columns, ...key, ...(asOf ? [asOf] : [])];
  const types = await typesOf(
    data,
    distinctFields(wanted).map((field) => ({ ...field, input: true })),
  );
  const typed = (field: FieldRequest): TableColumn => ({
    name: field.name,
    type: types.find((own) => nameKey(own.name) === nameKey(field.name))?.type ?? 'string',
  });
  const shape = { name, key: key.map(typed), columns: columns.map(typed), asOf: asOf && typed(asOf) };
  const reader = new TableReader(shape, keepUnfit);
  for await (const batch of data.batches()) await reader.add(batch);
  await refuseDuplicates(data, reader);
  if (reader.versions.size === 0) throw new ScorelineError('BAD_FILE', `${options.path} has no rows`);

  const malformed = describeMalformed(data);
  if (malformed) context.warn?.(malformed);
  if (reader.keyless > 0) context.warn?.(`Left out ${counted(reader.keyless, 'row')} with no key`);
  const latest = new KeyedRows(shape);
  for (const [own, versions] of reader.versions) latest.set(own, versions[versions.length - 1].row);
  return withHistory(latest, asOf && reader.versions);
}

function withHistory(latest: KeyedRows, history: ReadonlyMap<string, readonly Version[]> | undefined): LoadedTable {
  const table: LoadedTable = { shape: latest.shape, latest, find: (keys) => latest.find(keys) };
  if (!history) return table;
  const findAsOf = (keys: readonly (string | null)[], times: Float64Array): FoundRows =>
    keys.map((key, row) => (key === null ? undefined : versionAt(history.get(key) ?? [], times[row])?.row));
  return { ...table, findAsOf };
}

/** Reads files whole, as rows by key. Two rows with one key, and with one time if there is `asOf`, are an error. */
export async function readTable(
  options: DataOptions,
  request: TableRequest,
  context: DataContext = {},
): Promise<LoadedTable> {
  const title = `The table ${quote(request.name)}`;
  try {
    return await read(options, request, { ...context, warn: (message) => context.warn?.(`${title}: ${message}`) });
  } catch (error) {
    if (!(error instanceof ScorelineError) || error.message.startsWith(title)) throw error;
    throw new ScorelineError(error.code, `${title}: ${error.message}`, { cause: error });
  }
}

/** Reads files in place of the table that a model was trained with. They need not have its history. */
export async function readTableAs(
  options: DataOptions,
  shape: TableShape,
  context: DataContext = {},
): Promise<LoadedTable> {
  // Text stays text, though every key in these files may look like a number. Other keys are compared by value.
  const key = shape.key.map(({ name, type }) => (type === 'string' ? { name, type } : { name }));
  const request = { name: shape.name, key, columns: shape.columns, keepUnfit: true };
  try {
    return await readTable(options, { ...request, asOf: shape.asOf && { name: shape.asOf.name } }, context);
  } catch (error) {
    if (!shape.asOf || !hasCode(error, 'MISSING_COLUMN')) throw error;
    return readTable(options, request, context);
  }
}
