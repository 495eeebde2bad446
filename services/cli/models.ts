import { writeFile } from 'node:fs/promises';
import { counted, messageOf, ScorelineError } from '../../libs/core/index.ts';
import { type ModelSummary, positiveChange, promoteModel } from '../../libs/models/index.ts';
import {
  type AliasMove,
  DEFAULT_ALIAS,
  exportRegistry,
  parseModelRef,
  type Registry,
  restoreRegistry,
} from '../../libs/registry/index.ts';
import { viewOfVersion } from '../api/schemas.ts';
import { describeModel, describeModels, describeVersion } from './model-tables.ts';
import { printResult, Reporter, type Result, withRegistry } from './output.ts';

export interface Flags {
  readonly registry: string;
  readonly json?: boolean;
}

interface MoveFlags {
  readonly alias: string;
  readonly expected?: number;
  readonly force?: boolean;
}

export async function print(flags: Flags, work: (registry: Registry) => Promise<Result>): Promise<void> {
  printResult(flags, await withRegistry(flags.registry, work));
}

const isBareName = (model: string): boolean => !/[@/]/.test(model);

export async function list(registry: Registry): Promise<Result> {
  const models = await registry.models();
  if (models.length === 0) return { json: [], text: `No models in ${registry.location}. Train or import one.` };
  const shown = await Promise.all(
    models.map(({ name, aliases, latest }) =>
      registry.resolve<ModelSummary>({ name, version: aliases[DEFAULT_ALIAS] ?? latest }),
    ),
  );
  return { json: models, text: describeModels(models, shown.map(viewOfVersion)) };
}

export async function show(registry: Registry, model: string): Promise<Result> {
  const ref = parseModelRef(model);
  if (!isBareName(model)) {
    const version = viewOfVersion(await registry.resolve<ModelSummary>(ref));
    return { json: version, text: describeVersion(version) };
  }
  const info = await registry.model(model);
  const versions = (await registry.versions<ModelSummary>(model)).map(viewOfVersion);
  const history = await registry.history(model);
  return { json: { ...info, versions, history }, text: describeModel(versions, history) };
}

function moved(name: string, move: AliasMove): Result {
  const { alias, from, to } = move;
  const change =
    from === to ? `is already version ${to}` : `is now version ${to}${from === null ? '' : ` (was ${from})`}`;
  return { json: { name, version: to, ...move }, text: `${name}@${alias} ${change}.` };
}

export async function promote(
  registry: Registry,
  name: string,
  version: number | 'latest',
  flags: MoveFlags,
): Promise<Result> {
  const { alias, expected, force } = flags;
  const current = await registry.find<ModelSummary>({ name, alias });
  const next = await registry.resolve<ModelSummary>({ name, version });
  const move = await promoteModel(registry, name, alias, next.version, { expected, force });
  const change = current && positiveChange(current, next);
  if (change) new Reporter().warn(change);
  return moved(name, move);
}

export async function rollback(registry: Registry, model: string, flags: MoveFlags): Promise<Result> {
  const { name, alias, version } = parseModelRef(model);
  if (version !== undefined)
    throw new ScorelineError('BAD_USAGE', `To choose the version, use: scoreline models promote ${name} ${version}`);
  return moved(
    name,
    await registry.rollback(name, isBareName(model) ? flags.alias : alias, { expected: flags.expected }),
  );
}

export async function exportTo(registry: Registry, model: string, file: string): Promise<Result> {
  const { name, version, artifact, size, checksum } = await registry.load(model);
  await writeFile(file, artifact).catch((cause) => {
    throw new ScorelineError('IO_FAILED', `Cannot write ${file}: ${messageOf(cause)}`, { cause });
  });
  return {
    json: { name, version, file, size, checksum },
    text: `Wrote ${name}/${version} to ${file} (${counted(size, 'byte')}).`,
  };
}

export async function remove(registry: Registry, model: string): Promise<Result> {
  const ref = parseModelRef(model);
  const { name, alias } = ref;
  if (isBareName(model)) {
    const { versions } = await registry.model(name);
    await registry.deleteModel(name);
    return { json: { name, versions }, text: `Deleted ${name} and its ${counted(versions.length, 'version')}.` };
  }
  if (alias !== undefined) {
    const { from } = await registry.deleteAlias(name, alias);
    return {
      json: { name, alias, versions: [] },
      text: `Deleted the alias ${name}@${alias}. Version ${from} is kept.`,
    };
  }
  const { version } = await registry.resolve(ref);
  await registry.deleteVersion(name, version);
  return { json: { name, versions: [version] }, text: `Deleted ${name}/${version}.` };
}

export async function backUp({ registry, json }: Flags, file: string): Promise<void> {
  const counts = await exportRegistry(registry, file);
  printResult(
    { json },
    {
      json: { file, ...counts },
      text: `Wrote ${counted(counts.models, 'model')} and ${counted(counts.streams, 'stream')} to ${file}.`,
    },
  );
}

export async function restore({ registry, json }: Flags, file: string): Promise<void> {
  const counts = await restoreRegistry(registry, file, { warn: new Reporter().warn });
  printResult(
    { json },
    {
      json: { file, ...counts },
      text: `Restored ${counted(counts.models, 'model')} and ${counted(counts.streams, 'stream')}.`,
    },
  );
}
