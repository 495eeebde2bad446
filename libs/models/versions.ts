import { quote, ScorelineError } from '../core/index.ts';
import type { Conventions } from '../frame/index.ts';
import {
  type Decision,
  decisionOf,
  definedOnly,
  type Explanation,
  leadingMetrics,
  Model,
  type ModelDetails,
  positiveMetrics,
  type Sessions,
  type Signature,
  type TypedColumn,
} from '../ml/index.ts';
import type { ModelRef, Registry, VersionInfo } from '../registry/index.ts';
import { selfChecked } from '../runtimes/index.ts';
import { RecordScorer } from './record-scorer.ts';

const EXPLAINED_FEATURES = 200;

export interface NamedDecision extends Decision {
  readonly positiveClass: string;
}

export function namedDecision({ classes }: Signature, decision?: Decision): NamedDecision | undefined {
  return decision && classes && { positiveClass: classes[decision.positive], ...decision };
}

/** What is stored beside a version's artifact, so that it can be listed, shown and compared without being loaded. */
export interface ModelSummary
  extends Pick<ModelDetails, 'origin' | 'spec' | 'rows' | 'baseline' | 'tuning' | 'validation'> {
  readonly signature: Signature;
  /** For a model with windows: its features, and what a record holds to give their values, if it can. */
  readonly history?: { readonly features: readonly TypedColumn[]; readonly inputs?: readonly TypedColumn[] };
  /** For the inputs that have any. */
  readonly conventions?: readonly (Conventions & { readonly input: string })[];
  /** For two classes. An earlier release did not store it: see {@link withDecision}. */
  readonly decision?: NamedDecision;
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
  const { origin, spec, rows, baseline, tuning, validation, evaluation } = model.details;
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
    decision: namedDecision(model.signature, model.decision),
    validation,
    evaluation,
  };
  return { artifact: model.toBytes(), summary };
}

/** The summary of an earlier release's version, with its positive class, and the metrics of it that can be worked out. */
export function withDecision(summary: ModelSummary): ModelSummary {
  const { signature, evaluation } = summary;
  const decision = summary.decision ? undefined : namedDecision(signature, decisionOf(signature, summary));
  if (!decision) return summary;
  if (!evaluation?.confusion) return { ...summary, decision };
  const area = decision.positive === 1 ? evaluation.metrics.areaUnderPR : undefined;
  const leading = definedOnly(leadingMetrics(positiveMetrics(evaluation.confusion, decision.positive), area));
  return { ...summary, decision, evaluation: { ...evaluation, metrics: { ...leading, ...evaluation.metrics } } };
}

/** A warning for versions with the same classes, whose predictions are compatible, but whose scores are opposites. */
export function positiveChange(current: Version, next: Version): string | undefined {
  const [before, after] = [current, next].map(({ summary }) => withDecision(summary).decision?.positiveClass);
  if (before === undefined || after === undefined || before === after) return undefined;
  if (!next.summary.signature.classes?.includes(before)) return undefined;
  return (
    `The positive class of version ${next.version} is ${quote(after)}, and that of version ${current.version} is ${quote(before)}, ` +
    `so _score and a stream's threshold mean the opposite. To keep it, name it with positiveClass (--positive)`
  );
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
