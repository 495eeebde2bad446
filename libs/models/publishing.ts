import { hasCode, ScorelineError } from '../core/index.ts';
import { checkCompatible, Model } from '../ml/index.ts';
import type { AliasMove, MoveOptions, PublishOptions, Registry } from '../registry/index.ts';
import { selfChecked } from '../runtimes/index.ts';
import { type ModelSummary, type PackedModel, packModel, type Version } from './versions.ts';

interface Forcible {
  /** Skips the compatibility check. */
  readonly force?: boolean;
}

/**
 * Stores the next version. If `alias` should move to it but it is not compatible, the version is stored all the same, so
 * that the training is not lost, and the call throws INCOMPATIBLE_MODEL.
 */
export async function publishModel(
  registry: Registry,
  name: string,
  model: Model | PackedModel,
  { force, ...options }: PublishOptions & Forcible = {},
): Promise<Version> {
  const packed = model instanceof Model ? packModel(await selfChecked(model)) : model;
  const { alias } = options;
  const current = alias === undefined || force ? undefined : await registry.find<ModelSummary>({ name, alias });
  const reasons = current ? checkCompatible(current.summary.signature, packed.summary.signature) : [];
  if (!current || reasons.length === 0) return registry.publish(name, packed, options);
  const { version } = await registry.publish(name, packed, { ...options, alias: undefined });
  throw incompatible(
    `${name}/${version} was published, but cannot replace version ${current.version} as ${alias}`,
    reasons,
  );
}

/** Moves an alias, unless the new version would break the producers or consumers of the version that it replaces. */
export async function promoteModel(
  registry: Registry,
  name: string,
  alias: string,
  version: number | 'latest',
  { force, expected, lease }: MoveOptions & Forcible = {},
): Promise<AliasMove> {
  const next = await registry.resolve<ModelSummary>({ name, version });
  for (;;) {
    const current = await registry.find<ModelSummary>({ name, alias });
    const at = current?.version ?? null;
    const stale = expected !== undefined && expected !== at;
    const reasons =
      current && !force && !stale ? checkCompatible(current.summary.signature, next.summary.signature) : [];
    if (reasons.length > 0)
      throw incompatible(`${name}/${next.version} cannot replace version ${at} as ${alias}`, reasons);
    try {
      // The move holds only against the version that was checked.
      return await registry.promote(name, alias, next.version, { expected: stale ? expected : at, lease });
    } catch (error) {
      if (expected !== undefined || !hasCode(error, 'CONFLICT')) throw error;
    }
  }
}

function incompatible(refusal: string, reasons: readonly string[]): ScorelineError {
  const remedy =
    'If its producers and consumers are ready for that, promote it with --force, or "force": true over HTTP.';
  return new ScorelineError('INCOMPATIBLE_MODEL', `${refusal}: ${reasons.join('; ')}. ${remedy}`);
}
