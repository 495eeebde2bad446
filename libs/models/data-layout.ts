import type { DataOptions } from '../formats/index.ts';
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
