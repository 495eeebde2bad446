import { hasCode, ScorelineError } from '../core/index.ts';
import { checkCompatible, type Explanation, Model, type ModelDetails, type Signature } from '../ml/index.ts';
import type { AliasMove, ModelRef, MoveOptions, PublishOptions, Registry, VersionInfo } from '../registry/index.ts';

const EXPLAINED_FEATURES = 200;

/** What is stored beside a version's artifact, so that it can be listed, shown and compared without being loaded. */
export interface ModelSummary extends Pick<ModelDetails, 'origin' | 'spec' | 'rows' | 'baseline' | 'tuning'> {
  readonly signature: Signature;
  readonly stages: readonly string[];
  readonly evaluation?: ModelDetails['evaluation'];
  readonly explanation: Explanation;
}

export type Version = VersionInfo<ModelSummary>;

export interface LoadedModel extends Version {
  readonly model: Model;
}

/** A model that is ready to store. It is plain data, so a worker thread can hand it over. */
export interface PackedModel {
  readonly artifact: Uint8Array;
  readonly summary: ModelSummary;
}

interface Forcible {
  /** Skips the compatibility check. */
  readonly force?: boolean;
}

export function packModel(model: Model): PackedModel {
  const { origin, spec, rows, baseline, tuning, evaluation } = model.details;
  const summary = {
    signature: model.signature,
    stages: model.stages.map(({ type }) => type),
    explanation: model.explain(EXPLAINED_FEATURES),
    origin,
    spec,
    rows,
    baseline,
    tuning,
    evaluation,
  };
  return { artifact: model.toBytes(), summary };
}

/**
 * Stores the next version. If `alias` is to move to it and it is not compatible, the version is stored all the same, so
 * that the training is not lost, and the call throws INCOMPATIBLE_MODEL.
 */
export async function publishModel(
  registry: Registry,
  name: string,
  model: Model | PackedModel,
  { force, ...options }: PublishOptions & Forcible = {},
): Promise<Version> {
  const packed = model instanceof Model ? packModel(model) : model;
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

/** A version that has passed its checksum and its self-check. */
export async function loadModel(registry: Registry, ref: ModelRef | string): Promise<LoadedModel> {
  const { artifact, ...version } = await registry.load<ModelSummary>(ref);
  try {
    return { ...version, model: Model.fromBytes(artifact) };
  } catch (cause) {
    if (!(cause instanceof ScorelineError)) throw cause;
    throw new ScorelineError(cause.code, `${version.name}/${version.version}: ${cause.message}`, { cause });
  }
}

/** Moves an alias, unless the new version would break the producers or consumers of the one that it replaces. */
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
