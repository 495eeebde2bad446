import { checkSpec, parseSpec } from '../spec/index.ts';
import { confinePipelineSpec, type PipelineSpec, pipelineSpecSchema } from '../training/index.ts';
import type { Job } from './job.ts';

/** A job's spec, with its overrides, confined to the data folder. Both the API and the trainer check it. */
export async function specOfJob(
  { spec: sent, name, dataset }: Pick<Job, 'spec' | 'dataset'> & { name?: string },
  dataDir: string,
): Promise<PipelineSpec> {
  const written =
    typeof sent === 'string' ? parseSpec(sent, pipelineSpecSchema).value : checkSpec(sent, pipelineSpecSchema);
  const spec = {
    ...written,
    name: name ?? written.name,
    data: dataset === undefined ? written.data : { ...written.data, path: dataset },
  };
  await confinePipelineSpec(spec, dataDir);
  return spec;
}
