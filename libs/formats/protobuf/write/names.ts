import { quote, ScorelineError } from '../../../core/index.ts';
import type { Field } from '../schema/types.ts';

type Named = Pick<Field, 'name' | 'jsonName'>;

/** `unit_price`, `unitPrice` and `Unit price` are one name. */
export const looseName = (name: string): string => name.toLowerCase().replace(/[\s_.-]/g, '');

/** For each field, the column that it is written from: the one of its very name, or else the one that is spelt nearly so. */
export function matchColumns(fields: readonly Named[], columns: readonly string[]): (string | undefined)[] {
  const free = new Set(columns);
  const take = (name: string | undefined): string | undefined =>
    name !== undefined && free.delete(name) ? name : undefined;
  const exact = fields
    .map(({ jsonName }) => take(jsonName))
    .map((found, position) => found ?? take(fields[position].name));
  const byLooseName = new Map<string, string[]>();
  for (const column of free)
    byLooseName.set(looseName(column), [...(byLooseName.get(looseName(column)) ?? []), column]);
  return fields.map(({ name, jsonName }, position) => {
    if (exact[position] !== undefined) return exact[position];
    const near = [jsonName ?? name, name].map((own) => byLooseName.get(looseName(own))).find(Boolean) ?? [];
    if (near.length <= 1) return take(near[0]);
    throw new ScorelineError(
      'BAD_SPEC',
      `The columns ${quote(near[0])} and ${quote(near[1])} both fit the Protobuf field ${name}. Rename one.`,
    );
  });
}
