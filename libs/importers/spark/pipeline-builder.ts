import { quote, ScorelineError, suggest } from '../../core/index.ts';
import {
  type Column,
  formatJavaDouble,
  isNumeric,
  isScalar,
  nameKey,
  type ScalarType,
  type VectorColumn,
} from '../../frame/index.ts';
import { type FittedStage, Model, Pipeline, stageOf, type TypedColumn } from '../../ml/index.ts';
import { checkSpec } from '../../spec/index.ts';
import {
  columnsHashedBy,
  columnsPassedOnBy,
  columnTypeOf,
  type GuessedType,
  type InputType,
  isNarrow,
  type NarrowType,
  typesGuessedFrom,
  typesImpliedBy,
} from '../../sql/index.ts';
import { featureNames, type ImportOptions } from '../options.ts';
import type { Converted, Upstream } from './converter.ts';

/** Stages whose one input is a vector. */
const READS_VECTOR = ['Normalizer', 'VectorSlicer', 'ChiSqSelector'];

const isJavaDouble = (label: string): boolean => formatJavaDouble(Number(label)) === label;

interface Input {
  readonly name: string;
  /** Absent until a stage implies one. */
  type?: ScalarType;
  /** The type comes from SQL alone, to which a time is text too. */
  fromSql?: boolean;
  guess?: GuessedType;
  /** A stage needs this very type, whatever others imply. */
  isFixed?: boolean;
  /** Set when a stage treats each type differently: that stage, and the type to fall back on. */
  likely?: { readonly stage: string; readonly type: ScalarType };
}

/** Of two stages' guesses, the later in this list stands. */
const GUESSES: readonly (GuessedType | undefined)[] = [undefined, 'string', 'timestamp', 'double'];

function guessOf({ type, fromSql, guess, likely }: Input): ScalarType | undefined {
  if (type === undefined) return guess ?? likely?.type ?? 'double';
  return type === 'string' && fromSql && guess === 'timestamp' ? guess : undefined;
}

/** Builds a pipeline stage by stage. Spark does not save the input's schema, so it is inferred from the stages. */
export class PipelineBuilder implements Upstream {
  readonly stages: FittedStage[] = [];
  readonly options: ImportOptions;
  /** By name, in the order of first use. */
  readonly #inputs = new Map<string, Input>();
  /** The stage that makes each column. */
  readonly #written = new Map<string, Converted>();
  /** The inputs that were given a type such as int, and their imputed copies. */
  #narrow = new Map<string, NarrowType>();
  /** The columns that may be structs or maps. */
  #withFields = new Set<string>();
  readonly #origins = new Set<string>();
  /** If Spark's input had a vector column: the input columns that replace its slots. */
  #slots: string[] | undefined;

  constructor(options: ImportOptions) {
    this.options = options;
    for (const [name, type] of Object.entries(options.types ?? {}))
      if (isNarrow(type)) this.#narrow.set(nameKey(name), type);
  }

  get columns(): TypedColumn[] {
    return [...this.#inputs.values()].map((input) => ({ name: input.name, type: this.#typeOf(input) }));
  }

  after(stages: readonly Converted[]): Upstream {
    const copy = new PipelineBuilder(this.options);
    copy.stages.push(...this.stages);
    for (const [key, input] of this.#inputs) copy.#inputs.set(key, { ...input });
    for (const [key, stage] of this.#written) copy.#written.set(key, stage);
    copy.#narrow = new Map(this.#narrow);
    copy.#withFields = new Set(this.#withFields);
    copy.#slots = this.#slots;
    for (const stage of stages) copy.add(stage);
    return copy;
  }

  column(name: string): Column | undefined {
    if (!this.#written.has(nameKey(name))) return undefined;
    const pipeline = new Pipeline(this.stages, this.columns);
    const { predictor } = pipeline;
    const column = pipeline.probe([name]).column(name);
    const label = predictor?.predictionCol === name && predictor.labelCol ? this.column(predictor.labelCol) : undefined;
    return label && isNumeric(label) && isNumeric(column) ? { ...column, categories: label.categories } : column;
  }

  slotNames(name: string): (string | undefined)[] {
    const column = this.#vector(name);
    if (!column) return [];
    const { type, params, slotName = (own: string) => own } = this.#written.get(nameKey(name)) ?? {};
    const [first] = column.parts;
    if (type === 'OneHotEncoder' && first.kind === 'oneHot')
      return Array.from({ length: column.width }, (_, slot) => first.labels?.[slot] ?? String(slot));
    const inputs = type === 'VectorAssembler' ? (params?.inputCols as string[]) : [name];
    if (inputs.includes(name)) return new Array<undefined>(column.width).fill(undefined);
    return inputs.flatMap((input) =>
      this.#vector(input) ? this.slotNames(input).map((slot) => slot && slotName(`${input}_${slot}`)) : [input],
    );
  }

  add(converted: Converted): void {
    const { width, readsVector, inputTypes = {}, likelyTypes = {}, slotName: _, origin, ...fitted } = converted;
    const stage = stageOf(fitted.type);
    const params = checkSpec(fitted.params, stage.params, fitted.type, { code: 'UNSUPPORTED' });
    const { derives, filtersOn = [], fitsOn = [] } = stage.wiring(params, fitted.state);
    const statement = fitted.type === 'SQLTransformer' ? String(fitted.params.statement) : undefined;
    // In SQL, `order.total` is a field of the column `order`.
    const isInput = (name: string): boolean =>
      !this.#written.has(nameKey(name)) && !this.#withFields.has(nameKey(name.split('.')[0]));

    const vector = derives[0]?.from[0];
    if ((width !== undefined || readsVector || READS_VECTOR.includes(fitted.type)) && isInput(vector))
      this.#assemble(vector, width);
    for (const [name, type] of Object.entries(likelyTypes))
      if (isInput(name)) this.#input(name).likely = { stage: fitted.type, type };
    for (const { from, labels } of derives)
      for (const name of from.filter(isInput)) this.#read(name, fitted.type, labels);
    for (const name of [...filtersOn, ...fitsOn].filter(isInput)) this.#read(name, fitted.type);
    for (const [name, type] of Object.entries(inputTypes))
      if (isInput(name)) this.#inputs.set(nameKey(name), { name, type, isFixed: true });
    if (origin) this.#origins.add(origin);
    if (statement) this.#learnTypesFrom(statement);
    if (statement && this.#narrow.size > 0)
      fitted.params = { ...fitted.params, types: Object.fromEntries(this.#narrow) };
    // A column that is only passed on is still the input, whose type later stages may imply.
    const passedOn = statement ? columnsPassedOnBy(statement) : undefined;
    for (const { output, from, hasFields } of fitted.type === 'VectorSizeHint' ? [] : derives) {
      if (passedOn?.has(nameKey(output))) continue;
      this.#written.set(nameKey(output), converted);
      if (hasFields) this.#withFields.add(nameKey(output));
      const narrow = fitted.type === 'Imputer' && this.#narrow.get(nameKey(from[0]));
      if (narrow) this.#narrow.set(nameKey(output), narrow);
      else this.#narrow.delete(nameKey(output));
    }
    this.stages.push(fitted);
  }

  finish(origin: string): Model {
    const { types = {} } = this.options;
    const names = this.columns.map(({ name }) => name);
    const unknown = Object.keys(types).find((name) => !this.#inputs.has(nameKey(name)));
    if (unknown !== undefined)
      throw new ScorelineError(
        'BAD_USAGE',
        `--types names ${quote(unknown)}, which is no input. ${suggest(unknown, names)}`,
      );
    this.#warnOfGuesses();
    return Model.fromStages({
      stages: this.stages,
      columns: this.columns,
      details: { origin: [origin, ...this.#origins].join(', '), data: this.#slots && { columns: this.#slots } },
    });
  }

  #warnOfGuesses(): void {
    const { warn } = this.options;
    const untyped = [...this.#inputs.values()].filter(({ name, isFixed }) => !isFixed && !this.#givenType(name));
    const reachHash = this.#hashedColumns();
    const hashed = untyped.filter(({ name }) => reachHash.has(nameKey(name)));
    if (hashed.length > 0)
      warn?.(
        `Spark did not save the types of the inputs that SQL hashes, and each type gives another hash. They are read as ${this.#listed(hashed)}; give Spark's own with --types. Its CSV reader makes whole numbers int, and its JSON reader long`,
      );
    // A key that is read as text gives the same result whatever its type was.
    for (const type of ['double', 'timestamp']) {
      const guessed = untyped.filter((own) => guessOf(own) === type && !own.likely && !hashed.includes(own));
      if (guessed.length > 0)
        warn?.(
          `Spark did not save the types of ${guessed.map(({ name }) => name).join(', ')}, and they can change the result. They are read as ${type}s; give others with --types`,
        );
    }
    // What other stages imply is not enough here: an assembler reads a boolean as it does a double.
    const sensitive = untyped.filter(({ likely }) => likely);
    if (sensitive.length > 0)
      warn?.(
        `Spark did not save the types of the inputs of ${sensitive[0].likely?.stage}, and they change the result. They are read as ${this.#listed(sensitive)}; give others, such as string or boolean, with --types`,
      );
  }

  /** The columns whose types decide a hash, followed back through the stages that keep a type. */
  #hashedColumns(): ReadonlySet<string> {
    let hashed = new Set<string>();
    for (const { type, params, state } of this.stages.toReversed()) {
      if (type === 'SQLTransformer') hashed = columnsHashedBy((params as { statement: string }).statement, hashed);
      if (type !== 'Imputer') continue;
      for (const { output, from } of stageOf(type).wiring(params, state).derives)
        if (hashed.delete(nameKey(output))) hashed.add(nameKey(from[0]));
    }
    return hashed;
  }

  /** As --types takes them. */
  #listed(inputs: readonly Input[]): string {
    return inputs.map((input) => `${input.name}:${this.#typeOf(input)}`).join(',');
  }

  #typeOf(input: Input): ScalarType {
    const given = this.#givenType(input.name);
    return (given && columnTypeOf(given)) ?? guessOf(input) ?? input.type ?? 'double';
  }

  #input(name: string): Input {
    const input = this.#inputs.get(nameKey(name)) ?? { name };
    this.#inputs.set(nameKey(name), input);
    return input;
  }

  /** The column, if an earlier stage makes it and it has slots. */
  #vector(name: string): VectorColumn | undefined {
    const column = this.column(name);
    return column === undefined || isScalar(column) ? undefined : column;
  }

  #givenType(name: string): InputType | undefined {
    return Object.entries(this.options.types ?? {}).find(([own]) => nameKey(own) === nameKey(name))?.[1];
  }

  #read(name: string, stage: string, labels?: readonly string[]): void {
    const input = this.#input(name);
    if (input.isFixed || input.likely?.stage === stage) return;
    // SQL takes any type, and an Imputer truncates its surrogate in an integer column, so neither implies a type.
    if (stage === 'Imputer') input.guess = 'double';
    if (stage === 'SQLTransformer' || stage === 'Imputer') return;
    input.fromSql = false;
    // Read as a number, the JSON value 1 finds the label "1.0".
    const isText = labels?.some((label) => label !== '__unknown' && !isJavaDouble(label));
    if (input.type !== 'boolean') input.type = isText && input.type !== 'double' ? 'string' : 'double';
  }

  #learnTypesFrom(statement: string): void {
    const [implied, guessed] = [typesImpliedBy(statement), typesGuessedFrom(statement)];
    for (const [key, input] of this.#inputs) {
      const [type, guess] = [implied.get(key), guessed.get(key)];
      if (type && (!input.type || (type === 'timestamp' && input.fromSql))) [input.type, input.fromSql] = [type, true];
      if (GUESSES.indexOf(guess) > GUESSES.indexOf(input.guess)) input.guess = guess;
    }
  }

  /** Records have no vectors, so each slot of an input vector becomes a column. */
  #assemble(vector: string, width: number | undefined): void {
    const count = width ?? this.options.features?.length;
    if (count === undefined)
      throw new ScorelineError(
        'BAD_USAGE',
        `The model reads a vector ${quote(vector)} of unknown width. Name its slots with --features`,
      );
    const inputCols = this.#slots
      ? Array.from({ length: count }, (_, slot) => `${vector}${slot}`)
      : featureNames(count, undefined, this.options);
    this.#slots ??= inputCols;
    this.add({ type: 'VectorAssembler', params: { inputCols, outputCol: vector, handleInvalid: 'keep' }, state: {} });
  }
}
