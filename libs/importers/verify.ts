import { counted, quote, ScorelineError } from '../core/index.ts';
import {
  type Column,
  type Frame,
  isNumeric,
  isScalar,
  isText,
  type Scores,
  slotValues,
  textAt,
  Verdicts,
} from '../frame/index.ts';
import { labelMatcher, labelsByClass, type Model, namedClasses } from '../ml/index.ts';
import { withSessions } from '../runtimes/index.ts';

export interface Verification {
  readonly rows: number;
  readonly largestDifference: number;
  readonly tolerance: number;
}

const WITH_WINDOWS =
  'The model has windows, so DATA must hold every row that Spark saw for its keys, in the order of EXPECTED. Rows of one key and one time can differ from Spark. ';

const INDEXERS = ['StringIndexer', 'IndexToString'];

/** XGBoost computes in float32, though a model from an earlier release does not say so. */
function toleranceFor({ details, float32 }: Model): number {
  return float32 || details.origin?.includes('XGBoost') ? 1e-6 : 1e-9;
}

/** Each row's class, if every value of the column is one of the model's labels. */
function classesIn(column: Column, { signature, pipeline }: Model): Float64Array | undefined {
  if (!signature.classes || !isScalar(column)) return undefined;
  const find = labelMatcher(labelsByClass(signature, pipeline));
  const { length } = isText(column) ? column.codes : column.values;
  const indexes = Float64Array.from({ length }, (_, row) => {
    const label = isText(column) ? textAt(column, row) : String(column.values[row]);
    return find(label ?? '') ?? Number.NaN;
  });
  return indexes.some(Number.isNaN) ? undefined : indexes;
}

/**
 * The expected values, as numbers. Python's `predict` gives labels, so a column of those becomes the classes' positions. Spark
 * gives the positions itself. Beside numbers, a column of text is left out.
 */
function numbersOf(expected: Frame, model: Model): Float64Array[] {
  const columns = expected.columns.map(([, column]) => column);
  const numeric = columns.filter(isNumeric);
  if (numeric.length === 0) return columns.flatMap((column) => classesIn(column, model) ?? []);
  const values = numeric.map((column) => column.values);
  const hasPrediction = numeric.length === 1 || numeric.length - 1 === model.signature.classes?.length;
  if (!hasPrediction || model.stages.some(({ type }) => INDEXERS.includes(type))) return values;
  return values.with(0, classesIn(numeric[0], model) ?? values[0]);
}

/**
 * The model's output for each expected column. A single column is compared with the prediction, unless there are two
 * classes and the column holds fractions: then it is the positive class's probability.
 */
function outputsToCompare({ prediction, probability }: Scores, expected: readonly Float64Array[]): Float64Array[] {
  const classes = probability
    ? Array.from({ length: probability.width }, (_, slot) => slotValues(probability, slot))
    : [];
  if (!prediction)
    throw new ScorelineError('BAD_USAGE', 'The pipeline predicts nothing, so there is nothing to verify');
  if (expected.length === classes.length && classes.length > 0) return classes;
  if (expected.length === 1)
    return [
      classes.length === 2 && expected[0].some((value) => value > 0 && value < 1) ? classes[1] : prediction.values,
    ];
  if (expected.length === classes.length + 1) return [prediction.values, ...classes];
  const wanted = classes.length > 0 ? `one, or ${classes.length} probabilities` : 'one';
  throw new ScorelineError(
    'BAD_FILE',
    `EXPECTED has ${counted(expected.length, 'number')} in a row, but needs ${wanted}`,
  );
}

/** Compares a model with its source library's own predictions, and throws at the first row that differs. */
export async function verifyModel(
  model: Model,
  data: Frame,
  expected: Frame,
  tolerance = toleranceFor(model),
): Promise<Verification> {
  if (data.length !== expected.length || data.length === 0)
    throw new ScorelineError(
      'BAD_FILE',
      `DATA has ${counted(data.length, 'row')}, and EXPECTED has ${expected.length}. Each row needs its own`,
    );
  const verdicts = new Verdicts(data.length);
  const theirs = numbersOf(expected, model);
  const plan = model.plan();
  const enriched = await withSessions(async (sessions) =>
    plan.enrich(data, verdicts, { ...model.pipeline.wholeDataContext(), sessions }),
  );
  const scores = plan.score(enriched, verdicts);
  const ours = outputsToCompare(scores, theirs);
  const shown = (value: number, output: number): string => {
    const label = ours[output] === scores.prediction?.values ? namedClasses(model)?.[value] : undefined;
    return label === undefined ? String(value) : `class ${value}, ${quote(label)}`;
  };

  let largestDifference = 0;
  for (let row = 0; row < data.length; row++) {
    const refuse = (problem: string): never => {
      throw new ScorelineError(
        'BAD_MODEL',
        `The import fails its check, and was not published: row ${row + 1} ${problem}`,
      );
    };
    if (!verdicts.isLive(row)) refuse(`is not scored (${verdicts.failure(row)?.message ?? 'the pipeline drops it'})`);
    for (const [index, values] of theirs.entries()) {
      const difference = Math.abs(ours[index][row] - values[row]) / Math.max(1, Math.abs(values[row]));
      if (!(difference <= tolerance))
        refuse(
          `gives ${shown(ours[index][row], index)}, not ${shown(values[row], index)}. ${model.windows ? WITH_WINDOWS : ''}If EXPECTED was rounded, allow for that with --tolerance`,
        );
      largestDifference = Math.max(largestDifference, difference);
    }
  }
  return { rows: data.length, largestDifference, tolerance };
}
