import { NdArray, type PyValue } from '../python/index.ts';
import { type Builder, fillStep, type TransformerConverter, Unsupported } from './builder.ts';
import { type Estimator, FLOAT32_DTYPES, isMissing } from './estimator.ts';
import { changing, type Feature, indexesWhere, type Matrix, picking, sideBySide } from './matrix.ts';

/** Whether it was fitted on objects or text. Newer releases hold a constant as an object, whatever the data was. */
function isOfObjects(imputer: Estimator): boolean {
  const statistics = imputer.get('statistics_');
  const dtype = imputer.dtype('_fit_dtype') || (statistics instanceof NdArray ? statistics.dtype : '');
  return /^[OUS]/.test(dtype);
}

function fillNumbers(imputer: Estimator, matrix: Matrix, values: readonly PyValue[], builder: Builder): Matrix {
  const missing = imputer.find('missing_values');
  if (typeof missing === 'string' || values.some((value) => typeof value === 'string'))
    throw new Unsupported('SimpleImputer of text, on the numbers that an earlier step gives');
  const numbers = imputer.toNumbers([...values]);
  const fills = FLOAT32_DTYPES.test(imputer.dtype('_fill_dtype')) ? numbers.map(Math.fround) : numbers;
  return builder.elementwise(matrix, [fillStep(missing, fills)], { missing: isMissing(missing) });
}

function numberIndicators(matrix: Matrix, missing: PyValue, builder: Builder): Matrix {
  const marker = isMissing(missing) ? Number.NaN : Number(missing);
  return builder.elementwise(matrix, [{ op: 'equals', marker }], { missing: isMissing(missing) });
}

function textIndicator(feature: Feature, missing: PyValue, builder: Builder): Matrix {
  const isNull = isMissing(missing);
  const state = {
    name: feature.name,
    labels: isNull ? [] : [String(missing)],
    acceptsMissing: isNull,
    acceptsUnseen: true,
    tables: [isNull ? [1, 0] : [1, 0, 0]],
  };
  return builder.map('CategoryValues', builder.scalar(feature, 'string'), state, [feature.name]);
}

function indicators(imputer: Estimator, matrix: Matrix, builder: Builder): Matrix[] {
  if (!imputer.flag('add_indicator')) return [];
  const missing = imputer.find('missing_values');
  const indexes = imputer.child('indicator_').numbers('features_');
  const statistics = imputer.list('statistics_');
  if (!isOfObjects(imputer))
    return indexes.length > 0 ? [numberIndicators(picking(matrix, indexes), missing, builder)] : [];
  return indexes.map((index) =>
    typeof statistics[index] === 'string' || typeof missing === 'string'
      ? textIndicator(matrix.features[index], missing, builder)
      : numberIndicators(picking(matrix, [index]), missing, builder),
  );
}

export const simpleImputer: TransformerConverter = (imputer, input, builder) => {
  const statistics = imputer.list('statistics_');
  const matrix = builder.read(input, imputer, statistics.length);
  const missing = imputer.find('missing_values');
  const ofObjects = isOfObjects(imputer);
  if (matrix.features.some(({ imputed }) => imputed) && ofObjects)
    throw new Unsupported('a SimpleImputer of text right after another');

  // A column that was always missing has no statistic, and is dropped.
  const kept = indexesWhere(statistics, (value) => !Number.isNaN(value));
  const features = kept.map((index): Feature => {
    const feature = matrix.features[index];
    return ofObjects && feature.slot === undefined
      ? { ...feature, imputed: { missing, value: statistics[index] } }
      : feature;
  });
  const numeric = indexesWhere(features, ({ slot }) => !ofObjects || slot !== undefined);
  const values = numeric.map((at) => statistics[kept[at]]);
  const filled = changing({ ...matrix, features }, numeric, (own) => fillNumbers(imputer, own, values, builder));
  return sideBySide([filled, ...indicators(imputer, matrix, builder)]);
};
