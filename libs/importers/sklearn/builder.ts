import { counted, enforceLimit, quote, ScorelineError } from '../../core/index.ts';
import { nameKey, type ScalarType } from '../../frame/index.ts';
import { type ElementwiseStep, type FittedStage, ML_LIMITS, type TypedColumn } from '../../ml/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { featureNames, type ImportOptions } from '../options.ts';
import { PyObject, type PyValue } from '../python/index.ts';
import { describe, Estimator, isMissing } from './estimator.ts';
import { type Feature, type Input, isUnread, type Matrix, misplaced, namesOf } from './matrix.ts';

/** The columns in which a converted predictor leaves its results. */
export interface Prediction {
  readonly predictionCol: string;
  /** A classifier's labels, in the order of its vectors. */
  readonly classes?: readonly string[];
  /** What `predict_proba` gives, if the estimator has that method. */
  readonly probabilityCol?: string;
  /** What `decision_function` gives, if it has that. A margin m between two classes is (-m, m). */
  readonly decisionCol?: string;
}

export type TransformerConverter = (estimator: Estimator, input: Input, builder: Builder) => Input;
export type PredictorConverter = (estimator: Estimator, input: Input, builder: Builder) => Prediction;

/** Converters by package and class, as `sklearn.PCA`: the modules in between differ from release to release. */
export interface Catalogue {
  readonly transformers: ReadonlyMap<string, TransformerConverter>;
  readonly predictors: ReadonlyMap<string, PredictorConverter>;
}

export function catalogueKey({ type }: PyObject): string {
  return `${type.module.split('.')[0]}.${type.name}`;
}

/** Thrown by a converter for a setting that cannot be reproduced. The message names it. */
export class Unsupported extends Error {}

/** The values that an estimator accepts. A row with any other fails, as it would raise an error in Python. */
export interface Accepts {
  readonly missing?: boolean;
  readonly range?: 'finite' | 'float32' | 'positive' | 'any';
}

export const ANY_VALUE: Accepts = { missing: true, range: 'any' };

const UNKNOWN: Matrix = { features: [], sparse: false };

/** Turns estimators into stages, one after another, and keeps what the finished model needs. */
export class Builder {
  readonly stages: FittedStage[] = [];
  /** Every class and setting that cannot be converted. Once there is one, the stages mean nothing. */
  readonly unsupported: string[] = [];
  readonly options: ImportOptions;
  /** The libraries that the estimators came from, as "scikit-learn 1.6.1". */
  readonly origins = new Set<string>();
  /** Set by a converter whose source computes in float32. */
  float32 = false;
  readonly #catalogue: Catalogue;
  readonly #types = new Map<string, ScalarType>();
  readonly #widths = new Map<string, number>();
  readonly #converting: Estimator[] = [];
  #data: Matrix | undefined;
  #dataKeys = new Set<string>();
  #columnCount = 0;

  constructor(catalogue: Catalogue, options: ImportOptions) {
    this.#catalogue = catalogue;
    this.options = options;
  }

  /** The data's columns. One that no step has given a type is a number. */
  get columns(): TypedColumn[] {
    return namesOf(this.#data ?? UNKNOWN).map((name) => ({ name, type: this.#types.get(name) ?? 'double' }));
  }

  transform(value: PyValue, input: Input): Input {
    return this.#convert(this.#catalogue.transformers, value, input, 'as a transformer') ?? UNKNOWN;
  }

  predict(value: PyValue, input: Input): Prediction {
    return this.#convert(this.#catalogue.predictors, value, input, 'as a predictor') ?? { predictionCol: '' };
  }

  /** Every converter starts here. The first to do so settles the data's columns, by `names` if it has any. */
  read(input: Input, estimator: Estimator, width: number, names = estimator.featureNames): Matrix {
    const matrix = isUnread(input) ? input(this.data(() => featureNames(width, names, this.options))) : input;
    if (matrix.features.length === width) {
      const moved = names && misplaced(names, matrix);
      if (moved !== undefined)
        this.options.warn?.(
          `${estimator.name} was fitted with ${quote(moved)} in another place than the step before it gives. Check the order with --verify`,
        );
      return matrix;
    }
    enforceLimit(IMPORT_LIMITS.features, width, 'The model');
    // After an unknown step, go on with made-up features, to find the other unknown steps.
    if (this.unsupported.length > 0) return this.matrixOf('', names ?? new Array<string>(width).fill(''), false);
    const given = `it is given ${matrix.features.length}`;
    throw estimator.damaged(`was fitted on ${counted(width, 'feature')}, but ${given}. Are the steps in order?`);
  }

  /** For a step that keeps the number of features, which older releases do not record. */
  whenRead(input: Input, estimator: Estimator, apply: (matrix: Matrix) => Matrix): Input {
    if (estimator.has('n_features_in_')) return apply(this.read(input, estimator, estimator.number('n_features_in_')));
    return isUnread(input) ? (data) => apply(input(data)) : apply(input);
  }

  /** For a step that holds others, which may have been fitted on arrays with no names. */
  named(input: Input, estimator: Estimator): Input {
    const names = estimator.featureNames;
    return names ? this.read(input, estimator, names.length) : input;
  }

  /** For a result that must have columns, though no step may have said what they are. */
  settled(input: Input): Matrix {
    if (!isUnread(input)) return input;
    return input(
      this.data(() => {
        if (this.options.features) return this.options.features;
        throw new ScorelineError('BAD_USAGE', 'The model does not say what it reads. Name its columns with --features');
      }),
    );
  }

  /** The data's columns. They are `names()` if no step has read them yet. */
  data(names: () => readonly string[]): Matrix {
    if (this.#data) return this.#data;
    this.#data = { features: names().map((name) => ({ name, column: name })), sparse: false };
    this.#dataKeys = new Set(namesOf(this.#data).map(nameKey));
    return this.#data;
  }

  /** For a step that reads documents: its one column of text. */
  text(input: Input, estimator: Estimator): string {
    const matrix = isUnread(input) ? input(this.data(() => this.options.features ?? ['text'])) : input;
    const [feature] = this.read(matrix, estimator, 1).features;
    if (feature.slot !== undefined || feature.imputed)
      throw new Unsupported(`${estimator.name} of the result of another step`);
    return this.scalar(feature, 'string');
  }

  /** A plain column with the feature's values, before any `imputed`. A column of the data is read as `type`. */
  scalar(feature: Feature, type: ScalarType): string {
    const { column, slot, name } = feature;
    if (slot !== undefined) {
      if (type === 'string') throw new Unsupported(`text in ${quote(name)}, which an earlier step made a number`);
      const outputCols = [this.newColumn(name)];
      this.add('VectorToColumns', { inputCol: column, slots: [slot], outputCols });
      return outputCols[0];
    }
    const known = this.#types.get(column) ?? type;
    if ((known === 'string') !== (type === 'string'))
      throw new Unsupported(`${quote(name)} as text in one step, and as a number in another`);
    this.#types.set(column, known === 'double' ? type : known);
    return column;
  }

  /** A plain column of numbers for each feature. */
  numbers(matrix: Matrix): string[] {
    const outputCols = matrix.features.map(({ name }) => this.newColumn(name));
    const inputCol = this.vector(matrix, ANY_VALUE);
    this.add('VectorToColumns', { inputCol, slots: [...outputCols.keys()], outputCols });
    return outputCols;
  }

  /** A vector column with the matrix's features. */
  vector(matrix: Matrix, { missing = false, range = 'finite' }: Accepts = {}): string {
    const inputCols = runsOf(matrix.features).map((run) => this.#columnOf(run));
    if (inputCols.length === 0) throw new Unsupported('a step that is left with no features');
    const inputCol =
      inputCols.length === 1 && this.#widths.has(inputCols[0])
        ? inputCols[0]
        : this.write('VectorAssembler', { inputCols, handleInvalid: 'keep' });
    return missing && range === 'any' ? inputCol : this.write('VectorCheck', { inputCol, missing, range });
  }

  /** For XGBoost, which takes a sparse matrix's absent entries as missing: a vector in which only those are 0. */
  vectorWithAbsentZeros(matrix: Matrix, accepts: Accepts): string {
    return this.write('MarkStoredZeros', { inputCol: this.vector(matrix, accepts) });
  }

  /** Adds a stage from the vector `inputCol` to a new one, whose slots have these names. */
  map(type: string, inputCol: string, state: object, names: readonly string[], sparse = false, params = {}): Matrix {
    return this.matrixOf(this.write(type, { inputCol, ...params }, state), names, sparse);
  }

  elementwise(matrix: Matrix, steps: readonly ElementwiseStep[], accepts: Accepts): Matrix {
    return this.map('Elementwise', this.vector(matrix, accepts), { steps }, namesOf(matrix), matrix.sparse);
  }

  /** Adds a classifier's stage. The result has all three columns: leave out those that the estimator has no method for. */
  classifier(
    type: string,
    featuresCol: string,
    state: object,
    classes: readonly string[],
    params = {},
  ): Required<Prediction> {
    if (classes.length < 2) throw new Unsupported('a classifier that was fitted on one class');
    const [predictionCol, probabilityCol, decisionCol] = ['prediction', 'probability', 'decision'].map((name) =>
      this.newColumn(name),
    );
    this.add(type, { featuresCol, predictionCol, probabilityCol, rawPredictionCol: decisionCol, ...params }, state);
    return { predictionCol, probabilityCol, decisionCol, classes };
  }

  /** Adds the stage of a regressor or a clusterer. */
  regressor(type: string, featuresCol: string, state: object, params = {}): Prediction {
    const predictionCol = this.newColumn('prediction');
    this.add(type, { featuresCol, predictionCol, ...params }, state);
    return { predictionCol };
  }

  /** The stage takes the class that it comes from as its id, so messages name something that the user knows. */
  add(type: string, params: object, state: object = {}): void {
    enforceLimit(ML_LIMITS.stages, this.stages.length + 1, 'The converted model');
    this.stages.push({ type, id: this.#converting.at(-1)?.name, params, state });
  }

  /** A name that no other column has. */
  newColumn(hint: string): string {
    for (;;) {
      const name = `${hint}#${++this.#columnCount}`;
      if (!this.#dataKeys.has(nameKey(name))) return name;
    }
  }

  /** The slots of a vector that a stage writes. */
  matrixOf(column: string, names: readonly string[], sparse: boolean): Matrix {
    enforceLimit(IMPORT_LIMITS.features, names.length, 'A step of the model');
    this.#widths.set(column, names.length);
    return { features: names.map((name, slot) => ({ name, column, slot })), sparse };
  }

  /** Adds a stage that writes a vector, and returns its column. */
  write(type: string, params: object, state?: object): string {
    const outputCol = this.newColumn('features');
    this.add(type, { ...params, outputCol }, state);
    return outputCol;
  }

  #columnOf(run: readonly Feature[]): string {
    const [{ column, slot, imputed, name }] = run;
    if (slot !== undefined) {
      const isWhole = run.length === this.#widths.get(column) && run.every((feature, at) => feature.slot === at);
      return isWhole ? column : this.write('VectorSlicer', { inputCol: column, indices: run.map((own) => own.slot) });
    }
    this.scalar(run[0], 'double');
    if (!imputed) return column;
    const { missing, value } = imputed;
    if (typeof value === 'string' || typeof missing === 'string')
      throw new Unsupported(`${quote(name)} imputed as text, and then used as a number`);
    const step = fillStep(missing, [Number(value)]);
    const inputCol = this.write('VectorAssembler', { inputCols: [column], handleInvalid: 'keep' });
    return this.write('Elementwise', { inputCol }, { steps: [step] });
  }

  #convert<Result>(
    converters: ReadonlyMap<string, (estimator: Estimator, input: Input, builder: Builder) => Result>,
    value: PyValue,
    input: Input,
    role: string,
  ): Result | undefined {
    const key = value instanceof PyObject ? catalogueKey(value) : '';
    const convert = converters.get(key);
    if (!convert) {
      const isKnown = this.#catalogue.transformers.has(key) || this.#catalogue.predictors.has(key);
      this.unsupported.push(isKnown ? `${describe(value)} ${role}` : describe(value));
      return undefined;
    }
    enforceLimit(IMPORT_LIMITS.nesting, this.#converting.length + 1, 'The model');
    const estimator = new Estimator(value, this.#converting.at(-1)?.version);
    if (key.startsWith('sklearn.')) this.origins.add(`scikit-learn ${estimator.version}`);
    this.float32 ||= key.startsWith('sklearn.') && estimator.holdsFloat32;
    this.#converting.push(estimator);
    try {
      if (key.startsWith('sklearn.') && estimator.isBefore(0, 22))
        throw new Unsupported(`scikit-learn ${estimator.version}, which is older than 0.22`);
      return convert(estimator, input, this);
    } catch (error) {
      if (error instanceof Unsupported) this.unsupported.push(error.message);
      // A step that follows an unknown one can fail only for that reason.
      else if (this.unsupported.length === 0 || (error instanceof ScorelineError && error.code === 'LIMIT_EXCEEDED'))
        throw error;
      return undefined;
    } finally {
      this.#converting.pop();
    }
  }
}

/** Replaces an imputer's `missing_values` in each slot. */
export function fillStep(missing: PyValue, operands: number[]): ElementwiseStep {
  return { op: 'replace', marker: isMissing(missing) ? Number.NaN : Number(missing), operands };
}

/** Neighbouring slots of one vector go together. */
function runsOf(features: readonly Feature[]): Feature[][] {
  const runs: Feature[][] = [];
  for (const feature of features) {
    const run = runs.at(-1);
    if (run && feature.slot !== undefined && run[0].column === feature.column) run.push(feature);
    else runs.push([feature]);
  }
  return runs;
}
