import { quote } from '../../../core/index.ts';
import { nearKey } from '../../../frame/index.ts';
import type { Field } from '../schema/types.ts';

type Named = Pick<Field, 'name' | 'jsonName'>;

/** `unit_price`, `unitPrice`, `Unit price` and `unit.price` are one name. */
export const looseName = (name: string): string => nearKey(name.replaceAll('.', '_'));

export interface ColumnMatch {
  /** By position, the column that a field is written from. */
  readonly columns: readonly (string | undefined)[];
  /** Says which columns are equally near to one field, if any are. That field gets none. */
  readonly tie: string | undefined;
}

/** A field takes the column of its very name, or else the one that is spelt nearly so. */
export function matchColumns(fields: readonly Named[], columns: readonly string[]): ColumnMatch {
  const free = new Set(columns);
  const take = (name: string | undefined): string | undefined =>
    name !== undefined && free.delete(name) ? name : undefined;
  const exact = fields
    .map(({ jsonName }) => take(jsonName))
    .map((found, position) => found ?? take(fields[position].name));
  const byLooseName = new Map<string, string[]>();
  for (const column of free)
    byLooseName.set(looseName(column), [...(byLooseName.get(looseName(column)) ?? []), column]);
  let tie: string | undefined;
  const matched = fields.map(({ name, jsonName }, position) => {
    if (exact[position] !== undefined) return exact[position];
    const near = [jsonName ?? name, name].map((own) => byLooseName.get(looseName(own))).find(Boolean) ?? [];
    if (near.length <= 1) return take(near[0]);
    tie ??= `${quote(near[0])} and ${quote(near[1])} both fit the Protobuf field ${name}`;
    return undefined;
  });
  return { columns: matched, tie };
}
