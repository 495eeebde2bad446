import { enforceLimit, ScorelineError } from '../../core/index.ts';
import { ML_LIMITS } from '../../ml/index.ts';
import { type Converted, pickParams, type SparkConverter } from './converter.ts';

/** The classifier of each class becomes a stage with columns of its own, and a last stage compares their raw scores. */
export const oneVsRestConverter =
  (classifiers: Readonly<Record<string, SparkConverter>>): SparkConverter =>
  async (saved, upstream) => {
    if (saved.numClasses === undefined) throw new ScorelineError('BAD_MODEL', `${saved.name} lacks its numClasses`);
    const params = pickParams(saved, 'featuresCol', 'labelCol', 'predictionCol', 'rawPredictionCol');
    const stages: Converted[] = [];
    const inputCols: string[] = [];
    for (let index = 0; index < saved.numClasses; index++) {
      const [model, ...others] = await saved.stages(`model_${index}`);
      if (!model || others.length > 0)
        throw new ScorelineError('BAD_MODEL', `${saved.name}'s model_${index} is not one classifier`);
      if (!Object.hasOwn(classifiers, model.name))
        throw new ScorelineError('UNSUPPORTED', `its classifier ${model.name}`);
      const own = (output: string): string => `${output} (class ${index})`;
      const columns = {
        featuresCol: params.featuresCol ?? 'features',
        // It was fitted on a temporary label, which no data has.
        labelCol: params.labelCol,
        predictionCol: own('prediction'),
        probabilityCol: own('probability'),
        rawPredictionCol: own('rawPrediction'),
      };
      stages.push(
        ...[await classifiers[model.name]({ ...model, params: { ...model.params, ...columns } }, upstream)].flat(),
      );
      inputCols.push(columns.rawPredictionCol);
      // A sparse vector of a few bytes can stand for millions of coefficients.
      const slots = stages.reduce((sum, { width = 0 }) => sum + width, 0);
      enforceLimit(ML_LIMITS.coefficients, slots, saved.name);
      enforceLimit(ML_LIMITS.stages, upstream.stages.length + stages.length + 1, saved.name);
    }
    return [...stages, { type: 'OneVsRest', params: { ...params, inputCols }, state: {} }];
  };
