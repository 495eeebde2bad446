/* Reads the files of a spec's ImportedModel stages. */
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { ScorelineError } from '../core/index.ts';
import { nameKey } from '../frame/index.ts';
import { categoriesSchema, importModel } from '../importers/index.ts';
import {
  IMPORTED_MODEL,
  type ImportedModelSpec,
  type Imports,
  importedModelSchema,
  type Model,
  type StageSpec,
  trainingColumns,
} from '../ml/index.ts';
import { readSpec } from '../spec/index.ts';
import type { TrainContext } from './context.ts';

type ChainOptions = Omit<ImportedModelSpec, 'type' | 'path' | 'pick'>;

/** Each run of ImportedModel stages, by the index of its first. */
export function chainsOf(stages: readonly StageSpec[]): Map<number, ImportedModelSpec[]> {
  const chains = new Map<number, ImportedModelSpec[]>();
  let chain: ImportedModelSpec[] = [];
  for (const [index, { id: _id, ...stage }] of stages.entries()) {
    if (stage.type !== IMPORTED_MODEL) chain = [];
    else if (chain.push(importedModelSchema.parse(stage)) === 1) chains.set(index, chain);
  }
  return chains;
}

/** Every file that the stages name. */
export function importedPaths(stages: readonly StageSpec[]): string[] {
  return [...chainsOf(stages).values()]
    .flat()
    .flatMap(({ path, categories }) => (typeof categories === 'string' ? [path, categories] : path));
}

/** A chain is one model, so any of its stages may give an option. Only `pick` is about a stage's own file. */
export function optionsOf(chain: readonly ImportedModelSpec[]): ChainOptions {
  const options: Record<string, unknown> = {};
  for (const { type: _type, path: _path, pick: _pick, ...own } of chain)
    for (const [key, value] of Object.entries(own)) {
      if (key in options && !isDeepStrictEqual(options[key], value))
        throw new ScorelineError('BAD_SPEC', `ImportedModel stages in a row are one chain, so give ${key} only once`);
      options[key] = value;
    }
  return options;
}

async function importChain(
  chain: readonly ImportedModelSpec[],
  before: readonly StageSpec[],
  { baseDir = '.', warn }: TrainContext,
): Promise<Model> {
  const { classes, categories, types = {}, ...options } = optionsOf(chain);
  // The types of the columns that earlier stages read are the spec's concern, and not the model's.
  const earlier = new Set(trainingColumns(before)?.map(nameKey));
  return importModel(
    chain.map(({ path }) => resolve(baseDir, path)),
    {
      ...options,
      pick: chain.map(({ pick }) => pick?.toString()),
      classes: classes?.map(String),
      categories:
        typeof categories === 'string'
          ? (await readSpec(resolve(baseDir, categories), categoriesSchema)).value
          : categories,
      types: Object.fromEntries(Object.entries(types).filter(([name]) => !earlier.has(nameKey(name)))),
      warn,
    },
  );
}

export async function readImports(stages: readonly StageSpec[], context: TrainContext): Promise<Imports> {
  const imports = new Map<number, Model>();
  for (const [index, chain] of chainsOf(stages)) {
    context.progress?.(`Importing ${chain[0].path}`, 0);
    const model = await importChain(chain, stages.slice(0, index), context).catch((cause: unknown) => {
      if (!(cause instanceof ScorelineError)) throw cause;
      const place = context.locateStage?.(index) ?? `Stage ${index + 1}`;
      const file = chain.length === 1 && cause.code !== 'FILE_NOT_FOUND' ? [chain[0].path] : [];
      throw new ScorelineError(cause.code, [place, ...file, cause.message].join(': '), { cause });
    });
    imports.set(index, model);
  }
  return imports;
}
