import { quote, ScorelineError, suggest } from '../../core/index.ts';
import {
  type Column,
  Frame,
  flatFrame,
  idColumn,
  type NamedColumn,
  nameKey,
  nullColumn,
  rowRange,
  sliceAt,
  type TextColumn,
  textAt,
} from '../../frame/index.ts';
import type { Batch } from '../contract.ts';

/** A batch as the rows of a table. */
export interface Rows {
  readonly ids: Column;
  /** Every column but `id`. */
  readonly values: Frame;
}

/** An aggregate's rows are numbered anew in each batch, so they go by their group, as JSON. */
function groupIds({ keys, length }: Batch): TextColumn {
  const codes = rowRange(0, length);
  return {
    type: 'string',
    codes,
    dictionary: Array.from(codes, (row) => String((keys && sliceAt(keys, row)) ?? '{}')),
  };
}

function repeats(column: Column, ids: Column): boolean {
  if (column === ids) return true;
  if (column.type !== 'string' || ids.type !== 'string') return false;
  return column.codes.every((_, row) => textAt(column, row) === textAt(ids, row));
}

/**
 * A result's own `id` may be a customer's, which many records share, so it is the key only if `idFrom` says so.
 * Otherwise it becomes `values.id`, as it does in a prediction.
 */
export function rowsOf(batch: Batch, idFrom: string | undefined): Rows {
  const { output, length } = batch;
  const frame = flatFrame(output);
  const find = (name: string): Column | undefined => output.values.find(name) ?? frame.find(name);
  const recordIds = output.shape === 'prediction' ? frame.find('id') : undefined;
  if (idFrom !== undefined && output.shape === 'prediction' && !find(idFrom))
    throw new ScorelineError('BAD_SPEC', `idFrom names no column ${quote(idFrom)}. ${suggest(idFrom, frame.names)}`);
  const ids =
    idFrom === undefined
      ? (recordIds ?? (batch.sourceRows ? idColumn(output.ids) : groupIds(batch)))
      : (find(idFrom) ?? nullColumn('string', length));
  const columns = frame.columns.flatMap(([name, column]): NamedColumn[] => {
    const key = nameKey(name);
    if (key !== 'id' && key !== 'values.id') return [[name, column]];
    return column === recordIds || repeats(column, ids) ? [] : [[key === 'id' ? `values.${name}` : name, column]];
  });
  return { ids, values: new Frame(length, columns) };
}
