import { type Failure, quote } from '../../core/index.ts';
import { isNull } from '../../frame/index.ts';
import { type Converted, convertColumn } from './cells.ts';
import type { Abilities, Table } from './database.ts';
import { columnNamed } from './layout.ts';
import type { Rows } from './rows.ts';

/** A batch's rows, ready for one state of the table. */
export interface Encoded {
  readonly table: Table;
  /** The first is the id. */
  readonly cells: readonly Converted[];
  readonly refused: ReadonlyMap<number, Failure>;
  /** The fields that the table has no column for, with the rows that have a value in each. */
  readonly homeless: ReadonlyMap<string, readonly number[]>;
}

export function encodeRows({ ids, values }: Rows, table: Table, abilities: Abilities, idFrom = 'id'): Encoded {
  const refused = new Map<number, Failure>();
  const homeless = new Map<string, number[]>();
  const cells: Converted[] = [];
  const rows = Array.from({ length: values.length }, (_, row) => row);
  for (const row of rows.filter((at) => isNull(ids, at)))
    refused.set(row, { code: 'NULL_VALUE', message: `The row has no ${quote(idFrom)}, which is to be its id.` });
  for (const [name, field] of [['id', ids] as const, ...values.columns]) {
    const column = columnNamed(table, name);
    if (column) {
      cells.push(convertColumn(field, column, abilities, refused));
      continue;
    }
    const filled = rows.filter((row) => !isNull(field, row));
    if (filled.length > 0) homeless.set(name, filled);
  }
  return { table, cells, refused, homeless };
}
