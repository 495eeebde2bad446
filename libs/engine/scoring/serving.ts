import { type Logger, messageOf } from '../../core/index.ts';
import {
  type EnrichContext,
  type Explainer,
  explainerOf,
  type Model,
  type ScoringPlan,
  type Sessions,
} from '../../ml/index.ts';
import { type LoadedModel, loadModel, ModelFollower } from '../../models/index.ts';
import {
  DriftTracker,
  InputWatch,
  type ModelRole,
  type ServedModel,
  type StreamRecorder,
  type TrainingProfile,
} from '../../monitor/index.ts';
import type { ModelRef, Registry } from '../../registry/index.ts';
import type { BatchDecoder, Decoded } from '../batch-decoder.ts';
import type { Histories } from '../history/histories.ts';
import { lenientReader, strictReader, strictWindows } from '../reader.ts';
import { Abandoned } from '../retry.ts';
import type { LiveTables } from '../tables/live-tables.ts';
import type { StreamSessions } from './sessions.ts';

/** A version that has loaded and passed its self-check, ready for one stream. */
export interface Serving extends ServedModel {
  readonly checksum: string;
  readonly model: Model;
  readonly plan: ScoringPlan;
  /** Set if a sink asks for explanations. */
  readonly explainer?: Explainer;
  /** The batch as the plan reads it, with the columns of its windows. Asking for it adds the batch to their history. */
  decode(input: BatchDecoder): Promise<Decoded>;
  /** The tables that the stream binds and the version's sessions, for `plan.enrich`. */
  readonly context: EnrichContext;
  /** Called when it serves no longer. */
  release(): void;
  readonly inputs: InputWatch;
  readonly drift?: DriftTracker;
  /** Records that it has scored here. */
  records: number;
}

export interface FollowOptions {
  readonly registry: Registry;
  readonly logger: Logger;
  readonly recorder: StreamRecorder;
  readonly histories: Histories;
  readonly tables: LiveTables;
  readonly sessions: StreamSessions;
  /** A record that lacks one of the model's inputs fails. */
  readonly strict: boolean;
  /** In place of the version's own. */
  readonly threshold?: number;
  readonly explains?: boolean;
  /** The columns that the stream needs beside the model's scores. */
  keep(model: Model): readonly string[];
  /** Throws if the stream cannot use this version, in place of the one that serves. */
  check?(next: Serving, serving?: Serving): void;
}

async function loadServing(role: ModelRole, ref: ModelRef | string, options: FollowOptions): Promise<Serving> {
  const sessions = options.sessions.acquire();
  try {
    return await makeReady(role, await loadModel(options.registry, ref, sessions), sessions, options);
  } catch (error) {
    options.sessions.release(sessions);
    throw error;
  }
}

async function makeReady(
  role: ModelRole,
  loaded: LoadedModel,
  sessions: Sessions,
  options: FollowOptions,
): Promise<Serving> {
  const { name, version, checksum, model } = loaded;
  const profile = model.details.profile as TrainingProfile | undefined;
  const drift = profile && new DriftTracker({ role, name, version }, profile);
  // A shadow may be a model of any kind.
  const threshold = role === 'shadow' && !model.decision ? undefined : options.threshold;
  const plan = model.plan(options.keep(model), { threshold });
  const explainer = options.explains ? explainerOf(model) : undefined;
  const inputs = new InputWatch({ role, name, version }, model, plan.reads);
  const { histories, tables, strict } = options;
  const context = { ...tables.context, sessions };
  let releaseTables: (() => void) | undefined;
  const { signature } = model;
  const reader = strict ? strictReader(plan.reads) : lenientReader(plan.reads);
  const windows = strict && model.windows ? strictWindows(model.windows, plan.reads) : model.windows;
  const windowed = windows && { role, name, version, windows, plan, reader };
  const serving: Serving = {
    ...{ role, name, version, checksum, model, signature, plan, explainer, inputs, drift, context, records: 0 },
    decode: (input) => (windowed ? histories.decode(input, windowed) : reader.read(input)),
    release() {
      releaseTables?.();
      options.sessions.release(sessions);
      if (windowed) histories.release(windowed);
    },
  };
  options.check?.(serving);
  releaseTables = await tables.acquire(model);
  try {
    if (windowed) await histories.acquire(windowed);
  } catch (error) {
    releaseTables();
    throw error;
  }
  return serving;
}

/** Loads the version that `ref` stands for, and follows it, with the stream's log lines and counters. */
export async function followModel(
  role: ModelRole,
  ref: string,
  options: FollowOptions,
): Promise<ModelFollower<Serving>> {
  const { registry, logger, recorder } = options;
  const first = await loadServing(role, ref, options);
  logger.info({}, `Serving ${first.name}/${first.version}${role === 'primary' ? '' : ` as the ${role}`}`);
  const check = (next: Serving): void => options.check?.(next, follower.current);
  const follower: ModelFollower<Serving> = new ModelFollower(first, {
    load: ({ name, version }) => loadServing(role, { name, version }, { ...options, check }),
    onSwap({ name, version }, previous) {
      previous.release();
      logger.info({}, `Serving ${name}/${version} in place of version ${previous.version}`);
    },
    onFailure(error, { name, version }, current) {
      if (error instanceof Abandoned) return;
      recorder.count('loadFailures');
      logger.error(
        {},
        `${name}/${version} failed to load, so version ${current.version} serves on: ${messageOf(error)}`,
      );
    },
  });
  follower.watch(registry, ref, {
    onError: (error) =>
      logger.warn({}, `Cannot follow ${ref}, so version ${follower.current.version} serves on: ${messageOf(error)}`),
    onRewind({ model, message }) {
      recorder.count('rewinds');
      logger.warn({ model }, message);
    },
  });
  return follower;
}
