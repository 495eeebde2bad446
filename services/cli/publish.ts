import type { Model } from '../../libs/ml/index.ts';
import { type ModelSummary, positiveChange, publishModel, type Version } from '../../libs/models/index.ts';
import { DEFAULT_ALIAS, type Registry } from '../../libs/registry/index.ts';
import type { Reporter } from './output.ts';

/** Publishes, and warns if the new version detects another class than the one that it is to replace. */
export async function publish(
  registry: Registry,
  name: string,
  model: Model,
  flags: { readonly alias?: string; readonly force?: boolean },
  { warn }: Reporter,
): Promise<Version> {
  const current = await registry.find<ModelSummary>({ name, alias: flags.alias ?? DEFAULT_ALIAS });
  const published = await publishModel(registry, name, model, flags);
  const change = current && positiveChange(current, published);
  if (change) warn(change);
  return published;
}
