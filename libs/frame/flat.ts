import type { TextColumn } from './column.ts';
import { Frame, type NamedColumn, nameKey } from './frame.ts';
import { idAt, type Output, type RowIds, resultColumns } from './output.ts';
import { rowRange } from './take.ts';

export function idColumn(ids: RowIds): TextColumn {
  const codes = rowRange(0, ids.numbers.length);
  return { type: 'string', codes, dictionary: Array.from(codes, (row) => idAt(ids, row)) };
}

/** `model` and `version`, where a model made the rows. */
export function modelColumns({ models }: Output): NamedColumn[] {
  if (!models) return [];
  const { versions, versionOf } = models;
  const numbers = new Float64Array(versionOf.length);
  for (let row = 0; row < numbers.length; row++) numbers[row] = versions[versionOf[row]].version;
  return [
    ['model', { type: 'string', codes: versionOf, dictionary: versions.map(({ name }) => name) }],
    ['version', { type: 'long', values: numbers }],
  ];
}

/** The rows with no nesting, for a table or CSV. A kept column whose name is taken becomes `values.<name>`. */
export function flatFrame(output: Output): Frame {
  if (output.shape === 'flat') return output.values;
  const own: NamedColumn[] = [['id', idColumn(output.ids)], ...modelColumns(output), ...resultColumns(output)];
  const taken = new Set(own.map(([name]) => nameKey(name)));
  const kept = output.values.columns.map(
    ([name, column]): NamedColumn => [taken.has(nameKey(name)) ? `values.${name}` : name, column],
  );
  return new Frame(output.values.length, [...own, ...kept]);
}
