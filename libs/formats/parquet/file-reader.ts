import type { SchemaTree } from 'hyparquet';
import { messageOf, quote, ScorelineError, suggest } from '../../core/index.ts';
import {
  type Column,
  type Conventions,
  columnFromValues,
  type FieldRequest,
  Frame,
  fromRows,
  type NamedColumn,
  nameKey,
  nullColumn,
  readColumn,
  type Verdicts,
} from '../../frame/index.ts';
import { damaged, throwIfAborted } from '../shared/files/bytes.ts';
import type { Chunk, FileContext, FileReader } from '../shared/files/contract.ts';
import { splitIndex } from '../shared/files/index-columns.ts';
import type { DataFile } from '../shared/files/list.ts';
import { PARQUET_LIMITS } from '../shared/limits.ts';
import { Budget } from './budget.ts';
import { toMilliseconds } from './durations.ts';
import { readFooter } from './footer.ts';
import { batchesOfGroup, type RowBatch } from './row-group.ts';
import { typeOf } from './types.ts';

/** What a row costs as an object, apart from its values. */
const OBJECT_BYTES = 64;

async function orDamaged<T>(file: DataFile, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof ScorelineError ? error : damaged(file, `cannot be read as Parquet: ${messageOf(error)}`);
  }
}

/** The dotted paths of a struct's fields. Only the values show what lies inside a map, a list or JSON. */
function pathsUnder({ children, element, path }: SchemaTree): string[] {
  const isStruct = children.length > 0 && !element.converted_type && !element.logical_type;
  return isStruct ? children.flatMap(pathsUnder) : [path.join('.')];
}

function mayHold(column: SchemaTree, key: string): boolean {
  if (typeOf(column) !== undefined) return false;
  const [wanted, paths] = [`${key}.`, pathsUnder(column).map((path) => `${nameKey(path)}.`)];
  return paths.some((path) => path.startsWith(wanted) || wanted.startsWith(path));
}

/**
 * hyparquet parses the footer, converts values and assembles nested ones. The pages are walked here, because its own
 * reader decodes a whole row group at once and allocates whatever a page claims to hold.
 */
export async function openParquet(context: FileContext): Promise<FileReader> {
  const { file, signal, warn } = context;
  const { columns, groups, durations } = await orDamaged(file, () => readFooter(file));
  const byKey = new Map(columns.map((column) => [nameKey(column.element.name), column]));
  const { names, indexNames } = splitIndex(
    context,
    columns.map((column) => column.element.name),
  );
  const rows = groups.reduce((sum, group) => sum + group.rows, 0);
  /** The durations whose latest reading was in milliseconds, by `nameKey`. */
  const inMilliseconds = new Set<string>();

  async function readField(field: FieldRequest, batch: RowBatch, budget: Budget, verdicts: Verdicts): Promise<Column> {
    const flat = byKey.get(nameKey(field.name));
    const node = flat ?? byKey.get(nameKey(field.name.split('.')[0]));
    if (!node) return nullColumn(field.type ?? 'string', verdicts.length);
    if (!flat && field.input && !mayHold(node, nameKey(field.name)))
      throw new ScorelineError(
        'MISSING_COLUMN',
        `${file.name} has no column ${quote(field.name)}. ${suggest(field.name, pathsUnder(node))}`,
      );
    const values = await batch.read(node, budget);
    if (!flat) {
      const records = Array.from(values, (value) => ({ [node.element.name]: value }));
      return fromRows(records, [{ ...field, input: false }], verdicts).column(field.name);
    }
    // A model that does not know its input for a duration, being older or from elsewhere, was given the file's ticks.
    const ticks = field.type === undefined || field.conventions?.duration ? durations.get(node) : undefined;
    if (ticks) {
      inMilliseconds.add(nameKey(field.name));
      const lengths = Array.from(values, (value) => toMilliseconds(value, ticks));
      return readColumn(field, columnFromValues({ name: field.name, type: 'double' }, lengths, verdicts), verdicts);
    }
    inMilliseconds.delete(nameKey(field.name));
    const column = columnFromValues({ name: field.name, type: typeOf(node) }, values, verdicts);
    return readColumn(field, column, verdicts);
  }

  function conventionsOf(name: string): Conventions {
    if (!inMilliseconds.has(nameKey(name))) return {};
    warn(
      `${quote(name)} is a duration, and is read in milliseconds. Records must give it so, or as text such as PT1H33M or 0 days 01:33:00.`,
    );
    return { duration: true };
  }

  async function* chunks(): AsyncGenerator<Chunk> {
    let done = 0;
    for (const group of groups) {
      for await (const batch of batchesOfGroup(file, group)) {
        done += batch.length;
        yield {
          length: batch.length,
          bytes: batch.bytes,
          // Not rounded, since a well compressed file can have more batches than bytes.
          position: (file.size * done) / rows,
          async decode(fields, verdicts) {
            const budget = new Budget(PARQUET_LIMITS.batchBytes, file.name);
            const read: NamedColumn[] = [];
            for (const field of fields ?? names.map((name) => ({ name }))) {
              throwIfAborted(signal);
              read.push([field.name, await orDamaged(file, () => readField(field, batch, budget, verdicts))]);
            }
            return new Frame(batch.length, read);
          },
        };
      }
    }
  }
  return { names, indexNames, chunks, conventionsOf, count: async () => rows };
}

/** Every row of the files as a plain object, all held at once. */
export async function parquetObjects(files: readonly DataFile[]): Promise<Record<string, unknown>[]> {
  const rows: Record<string, unknown>[] = [];
  const budget = new Budget(PARQUET_LIMITS.modelBytes, files[0].name);

  async function addRows(file: DataFile): Promise<void> {
    const { columns, groups } = await readFooter(file);
    for (const group of groups) {
      budget.spend(group.rows * OBJECT_BYTES);
      for await (const batch of batchesOfGroup(file, group)) {
        const read: [name: string, values: unknown[]][] = [];
        for (const column of columns) read.push([column.element.name, await batch.read(column, budget)]);
        for (let row = 0; row < batch.length; row++)
          rows.push(Object.fromEntries(read.map(([name, values]) => [name, values[row]])));
      }
    }
  }

  for (const file of files) await orDamaged(file, () => addRows(file));
  return rows;
}
