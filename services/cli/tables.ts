import { z } from 'zod';
import { quote, ScorelineError, suggest } from '../../libs/core/index.ts';
import { type DataOptions, readTableAs, tableFileSchema } from '../../libs/formats/index.ts';
import type { LoadedTable, TableShape } from '../../libs/frame/index.ts';
import { type Model, requireTables, tablesOf } from '../../libs/ml/index.ts';
import type { Reporter } from './output.ts';

const trainedTables = z.object({ tables: z.record(z.string(), tableFileSchema) });

/** A file that stands in for a table is read as training read that table's own, though it may be in another format. */
function optionsFor({ details }: Model, name: string, path: string): DataOptions {
  const trained = Object.entries(trainedTables.safeParse(details.spec).data?.tables ?? {}).find(
    ([own]) => own === name,
  );
  if (!trained) return { path };
  const { key: _key, asOf: _asOf, ...options } = trained[1];
  return { ...options, path, format: undefined };
}

/** Reads the files that `--table` gives, and returns the one for each shape that the model reads. */
export async function readBoundTables(
  model: Model,
  paths: ReadonlyMap<string, string> = new Map(),
  { warn }: Reporter,
): Promise<(shape: TableShape) => LoadedTable | undefined> {
  const uses = tablesOf(model);
  const names = [...new Set(uses.map(({ shape }) => shape.name))];
  const unknown = [...paths.keys()].find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new ScorelineError(
      'BAD_USAGE',
      `--table: the model reads no table ${quote(unknown)}. ${suggest(unknown, names)}`,
    );

  requireTables(model, (name) => paths.has(name));
  const loaded = new Map<string, LoadedTable>();
  for (const { shape } of uses) {
    const [path, id] = [paths.get(shape.name), JSON.stringify(shape)];
    if (path === undefined || loaded.has(id)) continue;
    loaded.set(id, await readTableAs(optionsFor(model, shape.name, path), shape, { warn }));
  }
  return (shape) => loaded.get(JSON.stringify(shape));
}

/** A warning for each table that had history in training, and that has only its latest rows here. */
export function leakWarnings(model: Model, tableFor: (shape: TableShape) => LoadedTable | undefined): string[] {
  const names = tablesOf(model).flatMap(({ shape }) => (shape.asOf && !tableFor(shape)?.findAsOf ? shape.name : []));
  return [...new Set(names)].map(
    (name) =>
      `Every row is joined to the latest rows of ${quote(name)}, so on older data the metrics may be too good. ` +
      `To join as of each row's time, give that table's history with --table ${name}=FILE`,
  );
}
