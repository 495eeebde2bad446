import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromRows, rowAt, Verdicts } from '../../../../libs/frame/index.ts';
import { atOnce, explainerOf, Model, STAGES } from '../../../../libs/ml/index.ts';
import { ROOT } from '../../../support/index.ts';
import { payments } from '../../../support/payments.ts';
import { COMMON_STAGES, commonRows, train } from '../../../support/pipelines.ts';
import { customerModel, lookupOf } from '../../../support/tables.ts';
import { build, fresh, SCORING_STAGES } from '../stages/examples.ts';
import { expectLocalAccuracy } from './accuracy.ts';

function enriched(model: Model, rows: object[], plan = model.plan()) {
  const verdicts = new Verdicts(rows.length);
  const frame = atOnce(plan.enrich(fromRows(rows, plan.reads, verdicts), verdicts, model.pipeline.wholeDataContext()));
  plan.score(frame, verdicts);
  return frame.take(verdicts.liveRows());
}

/** The last row's base, and its values and contributions by name. */
function reasons(model: Model, rows: object[]) {
  const frame = enriched(model, rows);
  expectLocalAccuracy(model, frame);
  const { base, values, contributions } = explainerOf(model).explain(frame);
  const row = frame.length - 1;
  const of = Object.fromEntries(values.names.map((name, at) => [name, contributions[at][row]]));
  return { base: base[row], values: rowAt(values, row), of };
}

const near = (numbers: Record<string, number>) =>
  Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, expect.closeTo(value, 9)]));
const assemble = (inputCols: string[], outputCol = 'features') => ({ type: 'VectorAssembler', inputCols, outputCol });
const XGBOOST = { type: 'XGBoostClassifier', numRound: 5, maxDepth: 3 };
const ONE_HOT = [COMMON_STAGES[0], { type: 'OneHotEncoder', inputCol: 'index', outputCol: 'hot', dropLast: false }];

/** A regression with these coefficients, on `features`, after stages that are given with their state. */
function linear(stages: object[], coefficients: number[], text: string[] = []) {
  const last = { type: 'LinearRegression', state: { coefficients: [coefficients], intercepts: [100] } };
  return Model.fromStages({
    stages: [...stages, last].map(({ type, state = {}, ...params }) => ({ type, params, state })),
    columns: ['a', 'b', 'c'].map((name) => ({ name, type: text.includes(name) ? 'string' : 'double' })),
  });
}

test.for(SCORING_STAGES.filter((stage) => stage.predictor).map((stage) => [stage.type, stage] as const))(
  '%s gives reasons that add up to its margin, or is refused',
  ([, stage]) => {
    const { model } = build(stage);
    if (model.infers) expect(() => explainerOf(model)).toThrow('cannot be explained');
    else expectLocalAccuracy(model, enriched(model, fresh));
  },
);

test('these are the predictors that have no reasons', () => {
  expect(
    STAGES.filter((stage) => stage.predictor && !stage.margin)
      .map(({ type }) => type)
      .sort(),
  ).toEqual([
    'BisectingKMeans',
    'IsotonicRegression',
    'KMeans',
    'MultilayerPerceptronClassifier',
    'OnnxModel',
    'RemoteModel',
    'ScoreClassifier',
    'ScoreRegressor',
    'StreamingKMeans',
  ]);
});

describe('the base of trees is their mean prediction for the training rows', () => {
  const rows = commonRows().map((row, at) => ({ ...row, weight: 1 + (at % 5) }));
  test.for([
    { type: 'DecisionTreeRegressor', labelCol: 'target' },
    { type: 'DecisionTreeClassifier' },
    { type: 'GBTClassifier', maxIter: 3 },
    { type: 'XGBoostRegressor', labelCol: 'target', numRound: 3 },
  ])('$type', (stage) => {
    const model = train([...COMMON_STAGES, { ...stage, weightCol: 'weight' }], rows);
    const { contributions } = explainerOf(Model.fromBytes(model.toBytes())).explain(fromRows(rows));
    const total = contributions.reduce(
      (sum, own) => own.reduce((all, term, row) => all + term * rows[row].weight, sum),
      0,
    );
    expect(total).toBeCloseTo(0, 4);
    expect(Math.max(...contributions[0])).toBeGreaterThan(0.01);
  });
});

describe('names', () => {
  test('an index, one-hot slots, an imputed column, a date and a text go by their columns, with the values as they came', () => {
    const rows = commonRows().map((row, at) => ({ ...row, At: new Date(at * 1e9), note: `${row.color} n${row.n}` }));
    const model = train(
      [
        ...ONE_HOT,
        { type: 'Imputer', inputCol: 'gappy', outputCol: 'gappy' },
        { type: 'WithColumn', columns: { month: 'month(at)', day: 'dayofweek(at)', ratio: 'x / y' } },
        { type: 'Tokenizer', inputCol: 'note', outputCol: 'words' },
        { type: 'HashingTF', inputCol: 'words', outputCol: 'terms' },
        { type: 'Rename', columns: { n: 'count' } },
        assemble(['hot', 'index', 'gappy', 'month', 'terms', 'day', 'ratio', 'count'], 'all'),
        { type: 'StandardScaler', inputCol: 'all', outputCol: 'features' },
        XGBOOST,
      ],
      rows,
    );
    const { color, note, x, y, n } = rows[0];
    expect(reasons(model, [rows[0]]).values).toEqual({
      color,
      gappy: null,
      At: '1970-01-01T00:00:00Z',
      note,
      ratio: x / y,
      n,
    });
  });

  test('a linear term is the coefficient times the feature, as the scaler gives it', () => {
    const scaler = {
      type: 'StandardScaler',
      inputCol: 'all',
      outputCol: 'features',
      withMean: true,
      state: { mean: [10, 0], std: [2, 4] },
    };
    const model = linear([assemble(['a', 'b'], 'all'), scaler], [3, -1]);
    expect(reasons(model, [{ a: 14, b: 2 }])).toEqual({ base: 100, values: { a: 14, b: 2 }, of: { a: 6, b: -0.5 } });
  });

  test('slots keep their columns through a selection', () => {
    const slicer = { type: 'VectorSlicer', inputCol: 'all', outputCol: 'features', indices: [2, 0, 2] };
    expect(
      reasons(linear([assemble(['a', 'b', 'c'], 'all'), slicer], [1, 10, 100]), [{ a: 1, b: 2, c: 3 }]).of,
    ).toEqual({ c: 303, a: 10 });
  });

  test('a principal component goes by its own name, unless it is of one column', () => {
    const pca = {
      type: 'PCA',
      inputCol: 'all',
      outputCol: 'pc',
      state: {
        components: [
          [1, 1],
          [1, -1],
        ],
      },
    };
    const over = (inputs: string[]) =>
      reasons(linear([assemble(inputs, 'all'), pca, assemble(['c', 'pc'])], [1, 2, 3]), [{ a: 5, b: 1, c: 7 }]);
    expect(over(['a', 'b'])).toMatchObject({
      values: { 'pc[0]': 6, 'pc[1]': 4 },
      of: { c: 7, 'pc[0]': 12, 'pc[1]': 12 },
    });
    expect(over(['a', 'a']).of).toEqual({ c: 7, a: 20 });
  });

  test('a product goes by its factors, and a power by its column', () => {
    const expansion = { type: 'PolynomialExpansion', inputCol: 'all', outputCol: 'features', degree: 3 };
    const { values, of } = reasons(linear([assemble(['a', 'b', 'c'], 'all'), expansion], Array(19).fill(1)), [
      { a: 2, b: 3, c: 5 },
    ]);
    const products = {
      'a × b': 6,
      'a × c': 10,
      'b × c': 15,
      'a × a × b': 12,
      'a × a × c': 20,
      'a × b × b': 18,
      'a × b × c': 30,
      'a × c × c': 50,
      'b × b × c': 45,
      'b × c × c': 75,
    };
    expect(of).toEqual({ a: 14, b: 39, c: 155, ...products });
    expect(values).toEqual({ a: 2, b: 3, c: 5, ...products });
  });

  test("an interaction's slots for each category add up", () => {
    const interaction = {
      type: 'Interaction',
      inputCols: ['c', 'all'],
      outputCol: 'features',
      state: { categoryCounts: [[3], [1, 1]] },
    };
    const model = linear([assemble(['a', 'b'], 'all'), interaction], [1, 2, 3, 4, 5, 6]);
    expect(reasons(model, [{ a: 10, b: 100, c: 1 }])).toMatchObject({
      values: { 'c × a': 10, 'c × b': 100 },
      of: { 'c × a': 30, 'c × b': 400 },
    });
  });

  test('a hashed slot goes to the column that the row hashes to it, and a collision is shared', () => {
    const hashed = (numFeatures: number) =>
      reasons(
        linear(
          [{ type: 'FeatureHasher', inputCols: ['a', 'b', 'c'], outputCol: 'features', numFeatures }],
          Array(numFeatures).fill(2),
          ['c'],
        ),
        [{ a: 3, b: 5, c: 'red' }],
      ).of;
    for (const width of [2 ** 18, 1]) expect(hashed(width)).toEqual(near({ a: 6, b: 10, c: 2, features: 0 }));
  });

  test("trees' credit for a hashed slot that the row lacks goes to the vector", () => {
    const rows = commonRows().map((row) => ({ ...row, label: Number(row.color === 'red') }));
    const model = train(
      [{ type: 'FeatureHasher', inputCols: ['color', 'x'], outputCol: 'features' }, { type: 'DecisionTreeClassifier' }],
      rows,
    );
    expect(reasons(model, [rows[0]]).of).toEqual(near({ color: 53 / 80, x: 0, features: 0 }));
    expect(reasons(model, [rows[1]])).toMatchObject({
      values: { features: null },
      of: near({ color: 0, features: -27 / 80 }),
    });
  });

  test('the slots of a wide vector have at most a thousand names', () => {
    const pca = {
      type: 'PCA',
      inputCol: 'all',
      outputCol: 'features',
      state: { components: Array(1001).fill([1, 1]) },
    };
    expect(reasons(linear([assemble(['a', 'b'], 'all'), pca], Array(1001).fill(1)), [{ a: 1, b: 2 }]).of).toEqual({
      features: 3003,
    });
  });

  test('a column that is replaced by a mix is told apart from its original', () => {
    const model = linear([{ type: 'WithColumn', columns: { old: 'a', a: 'a * b' } }, assemble(['old', 'a'])], [1, 1]);
    expect(reasons(model, [{ a: 2, b: 3 }]).values).toEqual({ a: 2, 'a (2)': 6 });
  });

  test("an earlier model's prediction is an input", () => {
    const first = {
      type: 'LinearRegression',
      featuresCol: 'pair',
      predictionCol: 'guess',
      state: { coefficients: [[1, 1]], intercepts: [0] },
    };
    expect(
      reasons(linear([assemble(['a', 'b'], 'pair'), first, assemble(['guess', 'a'])], [2, 1]), [{ a: 1, b: 2 }]).of,
    ).toEqual({ guess: 6, a: 1 });
  });

  test('a window feature goes by its own name, whether it is computed or given', () => {
    const columns = { seen: 'count(amount) OVER (PARTITION BY card ORDER BY at)', twice: 'seen * 2' };
    const rows = payments(50);
    const model = train(
      [{ type: 'WithColumn', columns }, assemble(['twice', 'amount']), { type: 'LinearRegression', labelCol: 'n' }],
      rows,
    );
    const { card, amount } = rows[49];
    const seen = rows.filter((row) => row.card === card).length;
    const { values, of } = reasons(model, rows);
    expect(values).toEqual({ seen, amount });
    const given = fromRows([{ seen, amount }], model.planGivenFeatures().reads, new Verdicts(1));
    expect(
      explainerOf(model, { featuresGiven: true })
        .explain(given)
        .contributions.map(([own]) => own),
    ).toEqual([of.seen, of.amount]);
  });

  test('a looked-up column goes by its own name', async () => {
    const model = await customerModel(lookupOf('age', 'debt'), assemble(['age', 'debt']), {
      type: 'XGBoostRegressor',
      labelCol: 'x',
    });
    expect(reasons(model, [{ customer: 'a' }]).values).toEqual({ age: 1, debt: 0.5 });
  });
});

describe('classes', () => {
  test.for(['XGBoostClassifier', 'RandomForestClassifier', 'LogisticRegression'])(
    '%s explains the positive class, whatever the threshold',
    (type) => {
      const model = train([...COMMON_STAGES, { type }]);
      const [one, zero] = ([1, 0] as const).map(
        (positive) => reasons(model.deciding({ positive, threshold: 0.3 }), commonRows(3)).of,
      );
      expect(one.x).not.toBe(0);
      expect(zero).toEqual(near({ x: -one.x, y: -one.y, n: -one.n }));
    },
  );

  test.for(['XGBoostClassifier', 'RandomForestClassifier', 'LogisticRegression', 'NaiveBayes'])(
    '%s explains the predicted one of several, in a batch of any size',
    (type) => {
      const model = train([
        { type: 'WithColumn', columns: { size: 'abs(x)', third: 'floor(n / 2)' } },
        assemble(['size', 'y', 'n']),
        { type, labelCol: 'third' },
      ]);
      expectLocalAccuracy(model, enriched(model, commonRows(2100, 2)));
      expect(explainerOf(model).explain(enriched(model, [])).values.names).toEqual(['x', 'y', 'n']);
    },
  );
});

describe('refusals', () => {
  const stored = (type: string) =>
    Model.fromBytes(readFileSync(join(ROOT, `test/compatibility/fixtures/0.2.0/models/${type}.model`)));

  test('trees that an earlier release stored say what to do, and its linear models need nothing', () => {
    expect(() => explainerOf(stored('RandomForestClassifier'))).toThrow(
      expect.objectContaining({
        code: 'UNSUPPORTED',
        message: expect.stringMatching(/\(RandomForestClassifier\) cannot be explained: .* Train or import it again$/),
      }),
    );
    expect(() => explainerOf(stored('LogisticRegression'))).not.toThrow();
  });

  test('other models give the cause', () => {
    expect(() => explainerOf(stored('KMeans'))).toThrow('its prediction is not a sum of trees or of linear terms');
    expect(() => explainerOf(stored('PCA'))).toThrow('it only transforms columns');
  });
});
