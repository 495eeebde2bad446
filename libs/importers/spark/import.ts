import { hasCode, ScorelineError } from '../../core/index.ts';
import type { Model } from '../../ml/index.ts';
import { type ImportOptions, refuseUnsupported } from '../options.ts';
import { BOOSTER_CONVERTERS } from './boosters.ts';
import { FEATURE_CONVERTERS } from './features.ts';
import { FORMULA_CONVERTERS } from './formula.ts';
import { MODEL_CONVERTERS } from './models.ts';
import { PipelineBuilder } from './pipeline-builder.ts';
import { PREDICTOR_CONVERTERS } from './predictors.ts';
import { readStages } from './saved.ts';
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

export async function importSpark(folder: string, options: ImportOptions): Promise<Model> {
  const stages = await readStages(folder);
  if (stages.length === 0) throw new ScorelineError('BAD_MODEL', 'The pipeline has no stages');
  const builder = new PipelineBuilder(options);
  const unsupported: string[] = [];
  for (const saved of stages) {
    const convert = CONVERTERS.get(saved.name);
    try {
      if (convert) for (const stage of [await convert(saved, builder)].flat()) builder.add(stage);
      else unsupported.push(saved.name);
    } catch (error) {
      if (hasCode(error, 'UNSUPPORTED')) unsupported.push(`${saved.name} (${error.message})`);
      // After a stage that is left out, later ones lack their inputs through no fault of their own.
      else if (unsupported.length === 0) throw error;
    }
  }
  refuseUnsupported('Spark', unsupported);
  return builder.finish(`Spark ${stages[0].sparkVersion}`);
}
