import type { ConnectorContext } from '../connectors/index.ts';
import { counted, every, quote, ScorelineError, withCleanup } from '../core/index.ts';
import { Checkpoint, runTopology, triggerSchema } from '../engine/index.ts';
import { toJson } from '../frame/index.ts';
import { publishModel, type Version } from '../models/index.ts';
import type { Lease, Registry } from '../registry/index.ts';
import { durationMs } from '../spec/index.ts';
import type { TrainContext } from './context.ts';
import { LearnStep, resumeModel, runningMetrics, type SavedLearner } from './learn-step.ts';
import { learnerDeadLetter, type PipelineSpec, publishingOf } from './spec.ts';

export interface LearnerOptions extends Omit<ConnectorContext, 'name'>, Pick<TrainContext, 'locateStage'> {
  readonly registry: Registry;
  readonly signal: AbortSignal;
  /** Learn what is there now, publish, and end. */
  readonly once?: boolean;
  /** Forget what has been learned, and read the source from its start. */
  readonly reset?: boolean;
  /** In place of the spec's `publish.alias`. */
  readonly alias?: string;
  onPublish?(version: Version): void;
}

const STALL_TIMEOUT = '5m';

function publishState(spec: PipelineSpec, state: SavedLearner, registry: Registry, lease: Lease): Promise<Version> {
  const { alias, retain } = publishingOf(spec);
  const columns = spec.trainOn?.columns ?? spec.data?.columns;
  const model = resumeModel(state, spec)
    .current()
    .with({
      origin: 'online learning',
      spec: JSON.parse(toJson(spec)),
      data: { columns },
      rows: { read: state.read, train: state.learned, test: 0 },
      evaluation: { rows: Math.round(state.recent.rows), metrics: runningMetrics(state.recent) },
    });
  // The token names the state, so a learner that restarts does not publish it again.
  return publishModel(registry, spec.name, model, { alias, retain, lease, token: `${state.id}:${state.learned}` });
}

/** Learns from `trainOn` and publishes as it goes. Gives the last version, if it has learned anything. */
export async function runLearner(given: PipelineSpec, options: LearnerOptions): Promise<Version | undefined> {
  const { registry, baseDir, brokers, env, logger, once = false, reset = false } = options;
  const publishing = publishingOf(given);
  const spec = { ...given, publish: { ...publishing, alias: options.alias ?? publishing.alias } };
  const { name, trainOn, trigger = triggerSchema.parse({}) } = spec;
  if (!trainOn) throw new ScorelineError('BAD_SPEC', 'The spec has no trainOn');

  return withCleanup(async (defer) => {
    const lease = await registry.takeLease(`learner/${name}`);
    defer(() => lease.release());
    const step = new LearnStep(spec, { ...options, warn: (message) => logger.warn({}, message) });
    const newerFormat = `The learner ${quote(name)} was stored by a newer release of Scoreline.`;
    const checkpoint = await Checkpoint.restore({
      registry,
      collection: 'learners',
      name,
      lease,
      state: step,
      reset,
      newerFormat,
    });

    let latest: Version | undefined;
    // Only committed weights are published, so that a restart can never fall behind a version that is being served.
    const publish = async (): Promise<void> => {
      const state = checkpoint.committed;
      if (!state || state.learned === (latest?.summary.rows?.train ?? 0)) return;
      latest = await publishState(spec, state, registry, lease);
      options.onPublish?.(latest);
    };
    const publishOrWarn = (): Promise<void> =>
      publish().catch((error: unknown) => {
        if (!(error instanceof ScorelineError && error.retriable)) throw error;
        logger.warn({}, `A version was not published, and will be tried again: ${error.message}`);
      });

    const ending = new AbortController();
    await runTopology(
      {
        source: trainOn,
        layout: { columns: spec.data?.columns },
        steps: [step],
        routes: [],
        deadLetters: learnerDeadLetter(spec),
        checkpoint,
        trigger,
        stallTimeout: STALL_TIMEOUT,
      },
      {
        context: { name, baseDir, brokers, env, logger },
        once,
        signal: AbortSignal.any([options.signal, ending.signal]),
        onOpen(_source, beforeClose) {
          const timer = every(durationMs(publishing.every), ending.signal, publishOrWarn);
          // A failure to publish ends the run, which then throws it.
          timer.catch(() => ending.abort());
          beforeClose(() => {
            ending.abort();
            return timer;
          });
        },
        onCommit: ({ letters: [first, ...others] }) =>
          first &&
          logger.warn({}, `${counted(others.length + 1, 'record')} not learned. ${first.id}: ${first.message}`),
      },
    );
    await publish();
    return latest;
  });
}
