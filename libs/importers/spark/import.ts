import { hasCode, ScorelineError } from '../../core/index.ts';
import type { Model } from '../../ml/index.ts';
import { type ImportOptions, refuseUnsupported } from '../options.ts';
import { BOOSTER_CONVERTERS } from './boosters.ts';
import { checkChain } from './chain.ts';
import type { SparkConverter } from './converter.ts';
import { FEATURE_CONVERTERS } from './features.ts';
import { FORMULA_CONVERTERS } from './formula.ts';
import { MODEL_CONVERTERS } from './models.ts';
import { PipelineBuilder } from './pipeline-builder.ts';
import { PREDICTOR_CONVERTERS } from './predictors.ts';
import { readStages, type SavedStage } from './saved.ts';
import { TEXT_CONVERTERS } from './text.ts';
import { TRANSFORMER_CONVERTERS } from './transformers.ts';

const CONVERTERS = new Map(
  Object.entries({
    ...FEATURE_CONVERTERS,
    ...TRANSFORMER_CONVERTERS,
    ...FORMULA_CONVERTERS,
    ...TEXT_CONVERTERS,
    ...PREDICTOR_CONVERTERS,
    ...MODEL_CONVERTERS,
    ...BOOSTER_CONVERTERS,
  }),
);

export const converterOf = (name: string): SparkConverter | undefined => CONVERTERS.get(name);

/** A folder that Spark saved, with the types of its inputs if MLflow kept them. */
export interface SparkFolder {
  /** What the user called it. */
  readonly name: string;
  readonly folder: string;
  readonly types?: ImportOptions['types'];
}

function describeUnknown({ name }: SavedStage): string {
  const fitted = `${name.replace(/Classifier$/, 'Classification').replace(/Regressor$/, 'Regression')}Model`;
  return CONVERTERS.has(fitted) ? `${name} (it has not been fitted. Save the model that its fit returns)` : name;
}

/** Adds what it can, and lists the rest in `unsupported`. */
async function convertAll(
  stages: readonly SavedStage[],
  builder: PipelineBuilder,
  unsupported: string[],
): Promise<void> {
  for (const saved of stages) {
    const convert = converterOf(saved.name);
    try {
      if (convert) for (const stage of [await convert(saved, builder)].flat()) builder.add(stage);
      else unsupported.push(describeUnknown(saved));
    } catch (error) {
      if (hasCode(error, 'UNSUPPORTED')) unsupported.push(`${saved.name} (${error.message})`);
      // After a stage that is left out, later ones lack their inputs through no fault of their own.
      else if (unsupported.length === 0) throw error;
    }
  }
}

/** Several folders are applied in turn. */
export async function importSpark(folders: readonly SparkFolder[], options: ImportOptions): Promise<Model> {
  const types = Object.fromEntries([...folders, options].flatMap((own) => Object.entries(own.types ?? {})));
  const builder = new PipelineBuilder({ ...options, types });
  const unsupported: string[] = [];
  const versions = new Set<string>();
  const ends: number[] = [];
  for (const { folder } of folders) {
    const stages = await readStages(folder);
    if (stages.length === 0) throw new ScorelineError('BAD_MODEL', 'The pipeline has no stages');
    versions.add(stages[0].sparkVersion);
    await convertAll(stages, builder, unsupported);
    ends.push(builder.stages.length);
  }
  refuseUnsupported('Spark', unsupported);
  const model = builder.finish(`Spark ${[...versions].join(' and ')}`);
  const { wirings } = model.pipeline;
  if (folders.length > 1)
    checkChain(
      folders.map(({ name }, at) => ({ name, wirings: wirings.slice(ends[at - 1] ?? 0, ends[at]) })),
      options,
    );
  return model;
}
