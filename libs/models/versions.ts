import { ScorelineError } from '../core/index.ts';
import type { Conventions } from '../frame/index.ts';
import {
  type Explanation,
  Model,
  type ModelDetails,
  type Sessions,
  type Signature,
  type TypedColumn,
} from '../ml/index.ts';
import type { ModelRef, Registry, VersionInfo } from '../registry/index.ts';
import { selfChecked } from '../runtimes/index.ts';
import { RecordScorer } from './record-scorer.ts';

const EXPLAINED_FEATURES = 200;

/** What is stored beside a version's artifact, so that it can be listed, shown and compared without being loaded. */
export interface ModelSummary extends Pick<ModelDetails, 'origin' | 'spec' | 'rows' | 'baseline' | 'tuning'> {
  readonly signature: Signature;
  /** For a model with windows: its features, and what a record holds to give their values, if it can. */
  readonly history?: { readonly features: readonly TypedColumn[]; readonly inputs?: readonly TypedColumn[] };
  /** For the inputs that have any. */
  readonly conventions?: readonly (Conventions & { readonly input: string })[];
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

/** A model with inference must have been through `selfChecked`. */
export function packModel(model: Model): PackedModel {
  const { origin, spec, rows, baseline, tuning, evaluation } = model.details;
  const inputs = new Set(model.signature.inputs.map(({ name }) => name));
  const conventions = model.pipeline.columns.flatMap(({ name, conventions: own }) =>
    own && inputs.has(name) ? { input: name, ...own } : [],
  );
  const summary = {
    signature: model.signature,
    history: model.windows && { features: model.windows.features, inputs: new RecordScorer(model).inputs },
    ...(conventions.length > 0 && { conventions }),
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
 * A version that has passed its checksum and its self-check. A caller that will score with it gives its `sessions`, which are
 * then open, so that a version that cannot run here fails now.
 */
export async function loadModel(registry: Registry, ref: ModelRef | string, sessions?: Sessions): Promise<LoadedModel> {
  const { artifact, ...version } = await registry.load<ModelSummary>(ref);
  try {
    const model = Model.fromBytes(artifact);
    await sessions?.open(model.pipeline.inference);
    return { ...version, model: await (sessions ? model.selfChecked(sessions) : selfChecked(model)) };
  } catch (cause) {
    if (!(cause instanceof ScorelineError)) throw cause;
    throw new ScorelineError(cause.code, `${version.name}/${version.version}: ${cause.message}`, { cause });
  }
}
