import { confine } from '../../libs/connectors/index.ts';
import { type Job, type LogLine, specOfJob } from '../../libs/jobs/index.ts';
import { Evaluator, Model } from '../../libs/ml/index.ts';
import { type PackedModel, packModel } from '../../libs/models/index.ts';
import { serveThread } from '../../libs/process/index.ts';
import { selfChecked } from '../../libs/runtimes/index.ts';
import {
  type Comparison,
  compareWithCurrent,
  fitFrame,
  fitSpec,
  planAuto,
  type TrainContext,
  type Trained,
} from '../../libs/training/index.ts';

export interface JobInput {
  readonly job: Job;
  readonly dataDir: string;
  /** The artifact of the version to beat. */
  readonly currentArtifact?: Uint8Array;
}

export type JobEvent = { readonly progress: Job['progress'] } | { readonly log: Omit<LogLine, 'at'> };

export interface JobOutput {
  readonly packed: PackedModel;
  readonly spec: unknown;
  readonly comparison?: Comparison;
}

const PROGRESS_MS = 100;

serveThread<JobInput, JobEvent, JobOutput>(async ({ job, dataDir, currentArtifact }, emit) => {
  let reported = { step: '', at: 0 };
  const context: TrainContext = {
    baseDir: dataDir,
    note: (message) => emit({ log: { level: 'info', message } }),
    warn: (message) => emit({ log: { level: 'warn', message } }),
    progress(step, share) {
      if (step === reported.step && performance.now() - reported.at < PROGRESS_MS) return;
      reported = { step, at: performance.now() };
      emit({ progress: { step, share } });
    },
  };
  const current = currentArtifact && Model.fromBytes(currentArtifact);

  const train = async (): Promise<{ written: unknown; trained: Trained }> => {
    if (job.label === undefined) {
      const also = current && new Evaluator(current).reads.map(({ name }) => name);
      return { written: job.spec, trained: await fitSpec(await specOfJob(job, dataDir), context, also) };
    }
    const path = job.dataset ?? '';
    await confine(dataDir, path);
    const { name, label, keys, time } = job;
    const chosen = await planAuto({ name, data: { path }, label, keys, time }, context);
    for (const message of chosen.notes) emit({ log: { level: 'info', message } });
    try {
      return { written: chosen.written, trained: await fitFrame(chosen.spec, chosen.frame, context) };
    } catch (error) {
      // The error may advise a change to the spec, which only a job that succeeds stores.
      context.note?.(`The spec that was chosen: ${JSON.stringify(chosen.written)}`);
      throw error;
    }
  };

  const { written, trained } = await train();
  if (trained.splitNote) emit({ log: { level: 'info', message: trained.splitNote } });
  return {
    packed: packModel(await selfChecked(trained.model)),
    spec: written,
    comparison: current && (await compareWithCurrent(trained, current, job.metric)),
  };
});
