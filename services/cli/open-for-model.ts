import { type DataContext, type DataOptions, type DataSet, openData } from '../../libs/formats/index.ts';
import { nearKey } from '../../libs/frame/index.ts';
import type { Model } from '../../libs/ml/index.ts';
import { layoutOf } from '../../libs/models/index.ts';

/** Opens files for a model to read. A file that names its own columns is read by those names, in any order. */
export async function openForModel(model: Model, options: DataOptions, context: DataContext = {}): Promise<DataSet> {
  const { optionalColumns, columns, ...places } = layoutOf(model);
  const own = await openData({ ...places, ...options }, { ...context, warn: columns ? undefined : context.warn });
  if (!columns) return own;
  const named = !own.names || own.names.some((name) => columns.some((known) => nearKey(known) === nearKey(name)));
  return openData({ ...places, ...(!named && { columns: [...columns] }), ...options }, { ...context, optionalColumns });
}
