import type { NamedColumn, Output } from '../../../frame/index.ts';

/** The parts of a prediction between its id and its kept values, as columns in their order. */
export function scoreColumns(output: Output): NamedColumn[] {
  const columns: NamedColumn[] = [];
  if (output.models) {
    const { versions, versionOf } = output.models;
    const numbers = new Float64Array(versionOf.length);
    for (let row = 0; row < numbers.length; row++) numbers[row] = versions[versionOf[row]].version;
    columns.push(['model', { type: 'string', codes: versionOf, dictionary: versions.map(({ name }) => name) }]);
    columns.push(['version', { type: 'long', values: numbers }]);
  }
  for (const name of ['prediction', 'predictedLabel', 'probability'] as const) {
    const column = output[name];
    if (column) columns.push([name, column]);
  }
  return columns;
}
