/* The rows for a spec that has imported models, or no data: which columns to read, and in what types. */

import { distance } from 'fastest-levenshtein';
import { quote, ScorelineError, suggest } from '../core/index.ts';
import { collect, type DataOptions, openData } from '../formats/index.ts';
import {
  convertColumn,
  countNulls,
  type FieldRequest,
  Frame,
  type NamedColumn,
  nameKey,
  nullColumn,
  Verdicts,
} from '../frame/index.ts';
import { withLabels } from '../importers/index.ts';
import {
  columnsToTrain,
  givenColumn,
  type Imports,
  inferInputTypes,
  type Model,
  type Spliced,
  type StageSpec,
  spliceImports,
  stageOf,
  type TypedColumn,
  typesToRead,
  wiringOf,
} from '../ml/index.ts';
import type { TrainContext } from './context.ts';
import { chainsOf, optionsOf } from './imports.ts';
import { findLabel, readOtherColumns } from './label.ts';
import { labelColumns } from './measure.ts';
import type { PipelineSpec } from './spec.ts';

export interface Inputs extends Pick<Spliced, 'stages' | 'written'> {
  readonly frame: Frame;
}

/** Files, or rows that a program gave. */
export interface RowSource {
  readonly name: string;
  /** Absent for JSON, where each record names its own. */
  readonly columns: readonly string[] | undefined;
  /** Row names, which are read only if a stage names them. */
  readonly indexNames?: readonly string[];
  /** Every column but these. */
  others(used: readonly string[]): Promise<Frame>;
  /** At least these columns, or all of them. */
  read(fields: readonly FieldRequest[] | undefined): Promise<Frame>;
}

export async function fileSource(options: DataOptions, context: TrainContext): Promise<RowSource> {
  const strict = { ...options, mode: options.mode ?? 'failFast' };
  const data = await openData(strict, context);
  return {
    name: options.path,
    columns: data.names,
    indexNames: data.indexNames,
    others: async (used) => readOtherColumns(await openData(strict, { ...context, warn: undefined }), used),
    read: (fields) => collect(data, { fields }),
  };
}

export function frameSource(frame: Frame): RowSource {
  return {
    name: 'the data',
    columns: frame.names,
    others: async (used) => frame.without(used),
    read: async () => frame,
  };
}

const has = (names: readonly string[], name: string): boolean => names.some((own) => nameKey(own) === nameKey(name));
const isUnnamed = (feature: string): boolean => /^f\d+$/.test(feature);
const outputsOf = (stages: readonly StageSpec[]): string[] =>
  stages.flatMap((stage) => wiringOf(stage).derives.map(({ output }) => output));

/** What the models declare, and over that, what the spec's `types` do. */
function declaredTypes({ stages }: PipelineSpec, { declared, inputs }: Spliced): [TypedColumn[], TypedColumn[]] {
  const given = [...chainsOf(stages).values()].flatMap((chain) => Object.entries(optionsOf(chain).types ?? {}));
  const own = given.filter(([name]) => has(inputs, name)).map(givenColumn);
  return [declared.filter(({ name }) => !given.some(([other]) => nameKey(other) === nameKey(name))), own];
}

/** The imported models' inputs that the records must bring, each with its model's place in the spec. */
function* unfedInputs(
  imports: Imports,
  { stages, written }: Spliced,
): Generator<[name: string, index: number, computed: string[]]> {
  for (const [index, { signature }] of imports) {
    const computed = outputsOf(stages.slice(0, written.indexOf(index)));
    for (const { name } of signature.inputs) if (!has(computed, name)) yield [name, index, computed];
  }
}

function missingInput(
  name: string,
  index: number,
  reason: string,
  known: string[],
  context: TrainContext,
): ScorelineError {
  const advice = isUnnamed(name) ? 'It has no feature names, so list its columns in features.' : suggest(name, known);
  const place = context.locateStage?.(index) ?? `Stage ${index + 1}`;
  return new ScorelineError('MISSING_COLUMN', `${place}: The model reads ${quote(name)}, ${reason}. ${advice}`);
}

/** The imported model whose predictions are the pipeline's, if that is imported. */
function importedPredictor(imports: Imports, { stages, written }: Spliced): [index: number, Model] | undefined {
  const index = written[stages.findLastIndex(({ type }) => stageOf(type).predictor)];
  const model = imports.get(index);
  return model && [index, model];
}

/** The columns of the data that hold an imported predictor's label, and the imports with that label set. */
async function chooseLabel(
  spec: PipelineSpec,
  imports: Imports,
  spliced: Spliced,
  source: RowSource,
  context: TrainContext,
): Promise<{ imports: Imports; columns: string[] }> {
  const [index, model] = importedPredictor(imports, spliced) ?? [];
  if (index === undefined || !model) return { imports, columns: [] };
  const computed = outputsOf(spliced.stages.slice(0, spliced.written.indexOf(index)));
  const wanted = labelColumns(model).filter((name) => !has(computed, name));
  const named = optionsOf(chainsOf(spec.stages).get(index) ?? []).label !== undefined;
  if (named || wanted.length === 0) return { imports, columns: wanted };
  const others = await source.others(spliced.inputs);
  if (wanted.every((name) => others.find(name) || has(spliced.inputs, name))) return { imports, columns: wanted };
  const label = findLabel(model, others);
  if (label === undefined) return { imports, columns: [] };
  context.note?.(`Taking ${label} as the label`);
  return { imports: new Map(imports).set(index, withLabels(model, { label })), columns: [label] };
}

function converted(frame: Frame, types: readonly TypedColumn[]): Frame {
  const verdicts = new Verdicts(frame.length);
  const present = types.filter(({ name }) => frame.find(name));
  const columns = present.map(
    ({ name, type }): NamedColumn => [name, convertColumn(name, frame.column(name), type, verdicts)],
  );
  for (const [row, { code, message }] of verdicts.failures())
    throw new ScorelineError(code, `Row ${row + 1}: ${message}`);
  // A model's inputs follow the order of its data, and an imported model has an order of its own.
  return new Frame(frame.length, [...columns, ...frame.without(present.map(({ name }) => name)).columns]);
}

/** `also` are further columns to read, if the files have them. */
export async function readInputs(
  spec: PipelineSpec,
  unlabelled: Imports,
  source: RowSource,
  context: TrainContext,
  also: readonly string[] = [],
): Promise<Inputs> {
  const options = { locateStage: context.locateStage, dataNames: source.columns };
  const draft = spliceImports(spec.stages, unlabelled, options);
  const refuseAbsent = (isAbsent: (name: string) => boolean): void => {
    for (const [name, index, computed] of unfedInputs(unlabelled, draft)) {
      const reason = `which is not in ${source.name}, and which no stage before it computes`;
      if (isAbsent(name)) throw missingInput(name, index, reason, [...computed, ...(source.columns ?? [])], context);
    }
  };
  const columns = source.columns && [...source.columns, ...(source.indexNames ?? [])];
  if (columns) refuseAbsent((name) => !has(columns, name) && !has(columns, name.split('.')[0]));

  const label = await chooseLabel(spec, unlabelled, draft, source, context);
  const spliced = spliceImports(spec.stages, label.imports, options);
  const [declared, given] = declaredTypes(spec, spliced);
  const types = [...typesToRead(spliced.stages, declared), ...given];
  const typeOf = new Map(types.map(({ name, type }) => [nameKey(name), type]));
  const used = columnsToTrain(spliced.stages, spec.split);
  const required = used && [...used, ...spliced.inputs, ...label.columns];
  // An absent label would be read as nulls, and so be taken for present.
  const optional = also.filter((name) => !columns || has(columns, name));
  const fields =
    required &&
    new Map<string, FieldRequest>([
      ...optional.map((name) => [nameKey(name), { name }] as const),
      ...required.map((name) => [nameKey(name), { name, type: typeOf.get(nameKey(name)), input: true }] as const),
    ]);
  const frame = await source.read(fields && [...fields.values()]);
  if (frame.length === 0) throw new ScorelineError('BAD_TRAINING_DATA', `There are no rows in ${source.name}`);
  if (!columns) refuseAbsent((name) => countNulls(frame.column(name)) === frame.length);
  return { ...spliced, frame: converted(frame, types) };
}

/** Whether a stage reads a column. A WithColumn's expression may read an earlier one's result, which its wiring does not show. */
function reads(stage: StageSpec, name: string): boolean {
  if (stage.imported) return has(stage.imported.inputs?.map((input) => input.name) ?? [], name);
  const { derives, filtersOn = [] } = wiringOf(stage);
  const sql = stage.type === 'WithColumn' ? JSON.stringify([Object.values(stage.columns ?? {}), stage.windows]) : '';
  return has([...derives.flatMap(({ from }) => from), ...filtersOn], name) || nameKey(sql).includes(nameKey(name));
}

/** Names as short as `v1` and `v2` are alike by chance. */
const isMisspelt = (a: string, b: string): boolean => a.length > 3 && distance(nameKey(a), nameKey(b)) <= 2;

/** With no data to miss it in, a misspelt feature would become an input that no record has. Its stage's column goes unread. */
function checkUnread(imports: Imports, spliced: Spliced, context: TrainContext): void {
  const own = spliced.stages.filter(({ imported }) => !imported);
  const unfed = [...unfedInputs(imports, spliced)].filter(([name]) => !own.some((stage) => reads(stage, name)));
  const computed = outputsOf(
    own.filter((stage) => spliced.stages.indexOf(stage) < spliced.written.indexOf(unfed.at(-1)?.[1] ?? -1)),
  );
  const unread = computed.filter((name) => !spliced.stages.some((stage) => reads(stage, name)));
  if (unread.length === 0) return;
  for (const [name, index] of unfed) {
    const meant = isUnnamed(name) ? unread[0] : unread.find((other) => isMisspelt(name, other));
    if (meant !== undefined)
      throw missingInput(name, index, `which no stage computes, and nothing reads ${quote(meant)}`, unread, context);
  }
  context.warn?.(
    `The model does not read ${unread.join(', ')}. Each record must bring ${unfed.map(([name]) => name).join(', ')}`,
  );
}

/** No rows, in columns whose types come from how the stages use them. */
export function inferInputs(spec: PipelineSpec, imports: Imports, context: TrainContext): Inputs {
  const spliced = spliceImports(spec.stages, imports, { locateStage: context.locateStage });
  checkUnread(imports, spliced, context);
  const columns = inferInputTypes(spliced.stages, declaredTypes(spec, spliced).flat());
  return {
    ...spliced,
    frame: new Frame(
      0,
      columns.map(({ name, type }) => [name, nullColumn(type, 0)]),
    ),
  };
}
