import type { SchemaTree } from 'hyparquet';
import { assembleNested } from 'hyparquet/src/assemble.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import type { DecodedArray } from 'hyparquet/src/types.js';
import { messageOf, quote, ScorelineError } from '../../core/index.ts';
import { CHUNK_BYTES, VALUE_BYTES } from '../shared/files/contract.ts';
import type { DataFile } from '../shared/files/list.ts';
import { PARQUET_LIMITS } from '../shared/limits.ts';
import { Budget } from './budget.ts';
import { type ColumnChunk, leafPaths, type RowGroup } from './footer.ts';
import { LeafReader } from './leaf.ts';
import { PageReader } from './pages.ts';

/** Rows of a row group that are decoded together. */
export interface RowBatch {
  readonly length: number;
  /** An estimate of their decoded size. */
  readonly bytes: number;
  /** The values of a top-level column, which are charged to the budget. */
  read(column: SchemaTree, budget: Budget): Promise<unknown[]>;
}

/** The size of a dictionary's mean entry. It is stored once, but decoded for every row that uses it. */
async function meanEntryBytes(file: DataFile, chunk: ColumnChunk): Promise<number> {
  if (!chunk.schemaPath.at(-1)?.element.type?.endsWith('BYTE_ARRAY')) return 0;
  // Damage is reported only if the column is read.
  const header = await new PageReader(file, chunk).header().catch((error: unknown) => {
    if (error instanceof ScorelineError) throw error;
  });
  const entries = Number(header?.dictionary_page_header?.num_values);
  return header && entries >= 1 ? header.uncompressed_page_size / entries : 0;
}

async function estimateBytes(file: DataFile, group: RowGroup): Promise<number> {
  let bytes = 0;
  for (const chunk of group.chunks.values()) {
    const repeated = (chunk.values - chunk.nulls) * (await meanEntryBytes(file, chunk));
    bytes += chunk.values * VALUE_BYTES + Math.max(chunk.statedBytes, repeated);
  }
  return bytes;
}

/** Reads one top-level column of a row group, a batch at a time, from the first batch on. */
class ColumnCursor {
  /** The rows that were read last. Two fields may lie in one column, and then both ask for them. */
  last: { readonly start: number; readonly values: DecodedArray } | undefined;
  #row = 0;
  readonly #column: SchemaTree;
  readonly #rows: number;
  readonly #leaves: (readonly [path: string, LeafReader])[];

  constructor(file: DataFile, group: RowGroup, column: SchemaTree, held: Budget) {
    this.#column = column;
    this.#rows = group.rows;
    this.#leaves = leafPaths([column]).map((path) => {
      const leaf = path[path.length - 1];
      const chunk = group.chunks.get(leaf);
      if (!chunk) throw new Error('it is encrypted, or has no data');
      return [leaf.path.join('.'), new LeafReader(file, chunk, held)];
    });
  }

  get row(): number {
    return this.#row;
  }

  async read(length: number, budget: Budget): Promise<void> {
    const start = this.#row;
    this.#row += length;
    const parts = new Map<string, DecodedArray>();
    for (const [path, leaf] of this.#leaves) {
      parts.set(path, await leaf.read(length, budget));
      if (this.#row === this.#rows && !leaf.done) throw new Error('it has more rows than its row group');
    }
    assembleNested(parts, this.#column, DEFAULT_PARSERS);
    const values = parts.get(this.#column.element.name);
    if (values?.length !== length) throw new Error(`it has ${values?.length ?? 0} of its ${length} rows`);
    this.last = { start, values };
  }
}

/** Cuts a row group into batches of about `CHUNK_BYTES`. They are quickest to read in order. */
export async function* batchesOfGroup(file: DataFile, group: RowGroup): AsyncGenerator<RowBatch> {
  const rowBytes = Math.max(VALUE_BYTES, (await estimateBytes(file, group)) / group.rows);
  const batchRows = Math.ceil(CHUNK_BYTES / rowBytes);
  const batchBudget = (): Budget => new Budget(PARQUET_LIMITS.batchBytes, file.name);
  const cursors = new Map<SchemaTree, ColumnCursor>();
  let held = heldBudget();

  function heldBudget(): Budget {
    const budget = new Budget(PARQUET_LIMITS.heldBytes, file.name);
    // Only expansion is limited, so that a table of any width can be read.
    for (const { start, end } of group.chunks.values()) budget.refund(end - start);
    return budget;
  }

  async function read(column: SchemaTree, start: number, budget: Budget): Promise<unknown[]> {
    // Pages cannot be read backwards, so an earlier batch starts the row group again.
    if ((cursors.get(column)?.last?.start ?? 0) > start) {
      cursors.clear();
      held = heldBudget();
    }
    const cursor = cursors.get(column) ?? new ColumnCursor(file, group, column, held);
    // The cursor is out of the map while it reads, so that a concurrent call or a retry never finds it part way on.
    cursors.delete(column);
    while (cursor.last?.start !== start)
      await cursor.read(Math.min(batchRows, group.rows - cursor.row), cursor.row === start ? budget : batchBudget());
    cursors.set(column, cursor);
    return cursor.last.values as unknown[];
  }

  for (let start = 0; start < group.rows; start += batchRows) {
    const length = Math.min(batchRows, group.rows - start);
    yield {
      length,
      bytes: Math.round(length * rowBytes),
      read: (column, budget) =>
        read(column, start, budget).catch((error: unknown) => {
          if (error instanceof ScorelineError) throw error;
          throw new Error(`column ${quote(column.element.name)}: ${messageOf(error)}`, { cause: error });
        }),
    };
  }
}
