import { z } from 'zod';
import {
  type Cell,
  cellAt,
  columnFromValues,
  KeyedRows,
  NUMBER_BYTES,
  type TableShape,
  Verdicts,
} from '../../../../frame/index.ts';
import { ML_LIMITS } from '../../../limits.ts';
import { checkState } from '../../shared/index.ts';

/** JSON has no long beyond 2^53, NaN or infinity, so those are text. */
type SavedCell = string | number | null;

const isSavedCell = (value: unknown): boolean => value === null || ['string', 'number'].includes(typeof value);

/** Checked in one pass, since the lists can be long. */
const listOf = <T>(isItem: (item: unknown) => boolean, items: string): z.ZodType<T[]> =>
  z.custom<T[]>((value) => Array.isArray(value) && value.every(isItem), `must be a list of ${items}`);

export const savedRowsSchema = z.strictObject({
  keys: listOf<string>((key) => typeof key === 'string', 'texts'),
  columns: z.array(listOf<SavedCell>(isSavedCell, 'texts and numbers')),
});

export type SavedRows = z.output<typeof savedRowsSchema>;

function savedCell(cell: Cell): SavedCell {
  return typeof cell === 'bigint' || (typeof cell === 'number' && !Number.isFinite(cell)) ? String(cell) : cell;
}

/** The columns at `indexes` of every row, or undefined if that is more than a model may keep. */
export function saveRows(rows: KeyedRows, indexes: readonly number[]): SavedRows | undefined {
  const saved: SavedRows = { keys: [], columns: indexes.map(() => []) };
  let bytes = 0;
  for (const [key, row] of rows.entries()) {
    if (!Array.isArray(row)) throw new TypeError('A row that cannot be read was given to training');
    saved.keys.push(key);
    bytes += NUMBER_BYTES + key.length;
    for (const [column, index] of indexes.entries()) {
      const cell = savedCell(row[index]);
      saved.columns[column].push(cell);
      bytes += NUMBER_BYTES + (typeof cell === 'string' ? cell.length : 0);
    }
    if (bytes > ML_LIMITS.savedTableBytes.max) return undefined;
  }
  return saved;
}

/** A model's pipelines and plans share one copy. */
const loaded = new WeakMap<SavedRows['keys'], KeyedRows>();

export function loadRows({ keys, columns }: SavedRows, shape: TableShape): KeyedRows {
  const known = loaded.get(keys);
  if (known) return known;
  checkState(
    columns.length === shape.columns.length && columns.every(({ length }) => length === keys.length),
    'the table has not one value for each key and column',
  );
  const verdicts = new Verdicts(keys.length);
  const typed = shape.columns.map((field, index) => columnFromValues(field, columns[index], verdicts));
  checkState(verdicts.failed === 0, "a value in the table does not fit its column's type");
  const rows = new KeyedRows(shape);
  for (const [row, key] of keys.entries())
    rows.set(
      key,
      typed.map((column) => cellAt(column, row)),
    );
  checkState(rows.size === keys.length, 'the table has a key twice');
  loaded.set(keys, rows);
  return rows;
}
