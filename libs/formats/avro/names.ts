import { quote, ScorelineError } from '../../core/index.ts';
import { type Frame, type NamedColumn, nameKey, nearKey } from '../../frame/index.ts';
import type { AvroField } from './types.ts';

/** A column's name as Avro allows it: `fixed acidity` becomes `fixed_acidity`. */
export function avroName(column: string): string {
  return column.replace(/[^A-Za-z0-9_]/g, '_').replace(/^(?=\d|$)/, '_');
}

/** A frame's columns by the `nameKey` of their Avro names. */
function byAvroName(frame: Frame): Map<string, NamedColumn> {
  const columns = new Map<string, NamedColumn>();
  for (const entry of frame.columns) {
    const key = nameKey(avroName(entry[0]));
    const other = columns.get(key);
    if (other) {
      throw new ScorelineError(
        'BAD_SPEC',
        `The columns ${quote(other[0])} and ${quote(entry[0])} are both ${avroName(entry[0])} in Avro. Rename one.`,
      );
    }
    columns.set(key, entry);
  }
  return columns;
}

/** The column that each field is written from: the one of its name or alias, or else the only one that is spelt nearly so. */
export function columnsFor(fields: readonly AvroField[], frame: Frame): (NamedColumn | undefined)[] {
  const [own, converted] = [new Map(frame.columns.map((column) => [column[0], column])), byAvroName(frame)];
  const namesOf = ({ name, aliases }: AvroField): string[] => [name, ...aliases];
  const exact = fields.map((field) =>
    namesOf(field)
      .map((name) => own.get(name) ?? converted.get(nameKey(name)))
      .find(Boolean),
  );
  if (exact.every(Boolean)) return exact;
  const taken = new Set(exact.map((column) => column?.[0]));
  const spare = frame.columns
    .filter(([name]) => !taken.has(name))
    .map((column) => [nearKey(column[0]), column] as const);
  return fields.map((field, position) => {
    const keys = namesOf(field).map(nearKey);
    const near = spare.filter(([key]) => keys.includes(key));
    return exact[position] ?? (near.length === 1 ? near[0][1] : undefined);
  });
}
