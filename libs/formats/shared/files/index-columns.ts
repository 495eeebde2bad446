import { quote } from '../../../core/index.ts';
import { nameKey } from '../../../frame/index.ts';
import type { FileContext } from './contract.ts';

/** What pandas calls an index with no name: in Parquet, and after it has read its own CSV file and written it again. */
const PANDAS_INDEX = /^(?:__index_level_\d+__|Unnamed: 0(?:\.\d+)*)$/;

export interface Columns {
  readonly names: readonly string[];
  readonly indexNames: readonly string[];
}

/**
 * Sets apart the columns that only label the rows: the first `unnamed`, and pandas's index. As features they would leak the
 * order of the rows, and no later record would have them. A type in `schema` keeps such a column.
 */
export function splitIndex({ file, options, warn }: FileContext, all: readonly string[], unnamed = 0): Columns {
  const declared = new Set(Object.keys(options.schema ?? {}).map(nameKey));
  const isIndex = (name: string, column: number): boolean =>
    (column < unnamed || PANDAS_INDEX.test(name)) && !declared.has(nameKey(name));
  const names = all.filter((name, column) => !isIndex(name, column));
  if (names.length === 0 || names.length === all.length) return { names: all, indexNames: [] };
  const indexNames = all.filter(isIndex);
  const which = indexNames.map(quote).join(', ');
  const reason = all.indexOf(indexNames[0]) < unnamed ? 'with no name in the header' : 'from pandas';
  warn(
    `${file.name}: the row names in ${which}, ${reason}, are left out unless a stage, a model or schema (--schema) names that column.`,
  );
  return { names, indexNames };
}
