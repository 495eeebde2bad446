import { quote, ScorelineError } from '../../core/index.ts';
import { type Frame, type NamedColumn, nameKey } from '../../frame/index.ts';

/** A column's name as Avro allows it: `fixed acidity` becomes `fixed_acidity`. */
export function avroName(column: string): string {
  return column.replace(/[^A-Za-z0-9_]/g, '_').replace(/^(?=\d|$)/, '_');
}

/** A frame's columns by the `nameKey` of their Avro names. */
export function byAvroName(frame: Frame): Map<string, NamedColumn> {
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
