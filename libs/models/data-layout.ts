import { type DataContext, type DataOptions, type DataSet, openData } from '../formats/index.ts';
import { nameKey } from '../frame/index.ts';
import type { Model } from '../ml/index.ts';

export interface DataLayout extends Pick<DataOptions, 'columns' | 'folderCol' | 'fileCol'> {
  /** Those of `columns` that scoring does not need, and that a file may therefore leave out. */
  readonly optionalColumns?: readonly string[];
}

/** How a model's training data was laid out, so that later files and CSV records are read the same way. */
export function layoutOf({ details, signature }: Model): DataLayout {
  const { columns, folderCol, fileCol } = details.data ?? {};
  const inputs = new Set(signature.inputs.map(({ name }) => nameKey(name)));
  return { columns, folderCol, fileCol, optionalColumns: columns?.filter((name) => !inputs.has(nameKey(name))) };
}

/** Opens files for a model to read. A file that names its own columns is read by those names, in any order. */
export async function openForModel(model: Model, options: DataOptions, context: DataContext = {}): Promise<DataSet> {
  const { optionalColumns, columns, ...places } = layoutOf(model);
  const own = await openData({ ...places, ...options }, { ...context, warn: columns ? undefined : context.warn });
  if (!columns) return own;
  const named = !own.names || own.names.some((name) => columns.some((known) => nameKey(known) === nameKey(name)));
  return openData({ ...places, ...(!named && { columns: [...columns] }), ...options }, { ...context, optionalColumns });
}
