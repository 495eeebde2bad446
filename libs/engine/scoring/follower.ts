import { type Failure, failureOf, type Logger, messageOf, ScorelineError } from '../../core/index.ts';
import type { Model, ScoringPlan } from '../../ml/index.ts';
import { loadModel } from '../../models/index.ts';
import {
  DriftTracker,
  type ModelRole,
  type ServedModel,
  type StreamRecorder,
  type TrainingProfile,
} from '../../monitor/index.ts';
import { type ModelRef, type Registry, RewindDetector, type VersionInfo, type Watch } from '../../registry/index.ts';

/** A version that has loaded and passed its self-check, ready for one stream. */
export interface Serving extends ServedModel {
  readonly checksum: string;
  readonly model: Model;
  readonly plan: ScoringPlan;
  readonly drift?: DriftTracker;
  /** Records that it has scored here. */
  records: number;
}

export interface FollowOptions {
  readonly registry: Registry;
  readonly logger: Logger;
  readonly recorder: StreamRecorder;
  /** The columns that the stream needs beside the model's scores. */
  keep(model: Model): readonly string[];
  /** Throws if the stream cannot use this version. */
  check?(next: Serving): void;
}

async function prepare(role: ModelRole, ref: ModelRef | string, options: FollowOptions): Promise<Serving> {
  const { name, version, checksum, model } = await loadModel(options.registry, ref);
  const profile = model.details.profile as TrainingProfile | undefined;
  const drift = profile && new DriftTracker({ role, name, version }, profile);
  const plan = model.plan(options.keep(model));
  const serving = { role, name, version, checksum, model, signature: model.signature, plan, drift, records: 0 };
  options.check?.(serving);
  return serving;
}

/**
 * Keeps the version that a reference stands for. The next one is loaded and checked aside, and only then does one
 * reference change, which a batch reads once. So no batch sees two versions, and a version that fails is never seen.
 */
export class Follower {
  readonly role: ModelRole;
  current: Serving;
  /** Why the version that is asked for is not the one being served. */
  failure: Failure | undefined;
  readonly #watch: Watch;

  private constructor(ref: string, first: Serving, options: FollowOptions) {
    this.role = first.role;
    this.current = first;
    const onError = (error: unknown): void =>
      options.logger.warn(
        {},
        `Cannot follow ${ref}, so version ${this.current.version} serves on: ${messageOf(error)}`,
      );
    const rewinds = new RewindDetector(({ model, message }) => {
      options.recorder.count('rewinds');
      options.logger.warn({ model }, message);
    });
    rewinds.noteVersion(first);
    this.#watch = options.registry.watch(ref, (info) => this.#follow(info, options), { onError, rewinds });
  }

  static async start(role: ModelRole, ref: string, options: FollowOptions): Promise<Follower> {
    const first = await prepare(role, ref, options);
    options.logger.info({}, `Serving ${first.name}/${first.version}${role === 'primary' ? '' : ` as the ${role}`}`);
    return new Follower(ref, first, options);
  }

  stop(): Promise<void> {
    return this.#watch.stop();
  }

  async #follow({ name, version, checksum }: VersionInfo, options: FollowOptions): Promise<void> {
    const { logger, recorder } = options;
    const before = this.current;
    try {
      if (version !== before.version || checksum !== before.checksum) {
        this.current = await prepare(this.role, { name, version }, options);
        logger.info({}, `Serving ${name}/${version} in place of version ${before.version}`);
      }
      this.failure = undefined;
    } catch (error) {
      if (error instanceof ScorelineError && error.retriable) throw error;
      this.failure = failureOf(error);
      recorder.count('loadFailures');
      logger.error(
        {},
        `${name}/${version} failed to load, so version ${before.version} serves on: ${messageOf(error)}`,
      );
    }
  }
}
