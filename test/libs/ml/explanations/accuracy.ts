/* Local accuracy: the base and the contributions add up to what scoring gives. */
import { expect } from 'vitest';
import { type Frame, Verdicts, vectorAt } from '../../../../libs/frame/index.ts';
import { explainerOf, type Model, Pipeline } from '../../../../libs/ml/index.ts';

const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The columns that a stage writes, with any link left out. */
function scoresOf(model: Model, index: number, frame: Frame) {
  const { type, params, state } = model.stages[index];
  const unlinked = !params.rawPredictionCol && {
    params: type === 'GeneralizedLinearRegression' ? { ...params, linkPredictionCol: 'eta#0' } : params,
    state: {
      ...state,
      ...(state.link && { link: 'identity' }),
      ...(state.forest && { forest: { ...state.forest, link: 'identity' } }),
    },
  };
  const pipeline = new Pipeline(
    [...model.stages.slice(0, index), { type, params, state, ...unlinked }],
    model.pipeline.columns,
  );
  const outputs = pipeline.wirings[index].derives.map(({ output }) => output);
  return pipeline.compile(outputs, 'score').run(frame, new Verdicts(frame.length));
}

/** What a stage's reasons must add up to, as docs/explanations.md states it. */
function marginOf(model: Model, index: number, frame: Frame): (row: number, ofClass: number) => number {
  const { type, params, state } = model.stages[index];
  if (type === 'OneVsRest' || type === 'ThresholdClassifier') {
    const inner = (params.inputCols ?? [params.featuresCol]).map((name: string) =>
      marginOf(
        model,
        model.pipeline.wirings.findIndex(({ derives }) => derives.some(({ output }) => output === name)),
        frame,
      ),
    );
    return (row, ofClass) => (type === 'OneVsRest' ? inner[ofClass](row, 1) : inner[0](row, ofClass));
  }
  const scores = scoresOf(model, index, frame);
  if (type === 'IsolationForest') return (row) => Math.log2(scores.column(params.scoreCol).values[row]);
  if (!params.rawPredictionCol)
    return (row) => (scores.find('eta#0') ?? scores.column(params.predictionCol)).values[row];
  const isForest = state.forest?.link === 'share' || state.rule?.link === 'identity';
  const byClass = scores.column(isForest ? params.probabilityCol : params.rawPredictionCol);
  return (row, ofClass) => {
    const own = vectorAt(byClass, row);
    if (type !== 'NaiveBayes' && !state.likelihoods) return own[ofClass];
    if (own.length === 2) return own[ofClass] - own[1 - ofClass];
    return own[ofClass] - mean(own);
  };
}

/** Every stage whose name or state shows trees or coefficients must have reasons, unless a cause is on this list. */
const CAUSES = /leaves are linear models|coefficients are not finite|predicts nothing|\((?:\w*KMeans)\)/;

function explainerOrNone(model: Model) {
  try {
    return explainerOf(model);
  } catch (error) {
    const { state } = model.stages[model.pipeline.predictor?.index ?? 0];
    if (error.code !== 'UNSUPPORTED' || ((state.forest || state.coefficients) && !CAUSES.test(error.message)))
      throw error;
    return undefined;
  }
}

/** `frame` has been enriched, and all its rows are live. Does nothing for a model that rightly has no reasons. */
export function expectLocalAccuracy(model: Model, frame: Frame): void {
  const explainer = explainerOrNone(model);
  if (!explainer) return;
  const { base, values, contributions } = explainer.explain(frame);
  expect(values.names).toHaveLength(contributions.length);
  const inputs = model.signature.inputs.map(({ name }) => name);
  expect(values.names.filter((name) => /#\d+|\0/.test(name) && !inputs.includes(name))).toEqual([]);
  const { index, predictionCol, classCount } = model.pipeline.predictor;
  const margin = marginOf(model, index, frame);
  const predicted = classCount > 2 && scoresOf(model, index, frame).column(predictionCol).values;
  const tolerance = model.stages.some(
    ({ type, state }) => type.startsWith('XGBoost') || state.forest?.convention === 'xgboost',
  )
    ? 1e-5
    : 1e-9;
  const wrong = Array.from(base, (start, row) => {
    const terms = [start, ...contributions.map((own) => own[row])];
    const wanted = margin(row, predicted ? predicted[row] : (model.decision?.positive ?? 1));
    const sum = terms.reduce((total, term) => total + term);
    const size = terms.reduce((total, term) => total + Math.abs(term), 1);
    return !Number.isFinite(wanted) || Math.abs(sum - wanted) <= tolerance * size ? [] : { row, sum, wanted };
  });
  expect(wrong.flat().slice(0, 2), `the reasons of ${model.stages[index].id ?? model.stages[index].type}`).toEqual([]);
}
