/* Puts the stages of imported models in the place of a spec's ImportedModel stages. */
import { quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { namedClasses } from '../evaluation/classes.ts';
import { lookupParamsOf, tablesOf } from '../lookups.ts';
import type { Model } from '../model.ts';
import type { TypedColumn } from '../pipeline/pipeline.ts';
import { columnsToFit, NameSet, prune } from '../pipeline/prune.ts';
import { resultColumns } from '../pipeline/signature.ts';
import type { Wiring } from '../stage.ts';
import { type FitOptions, located } from './fit.ts';
import { IMPORTED_MODEL } from './imported.ts';
import { type StageSpec, wiringOf } from './spec.ts';

/** The model of each run of ImportedModel stages, by the index of the run's first. */
export type Imports = ReadonlyMap<number, Model>;

export interface Spliced {
  readonly stages: StageSpec[];
  /** For each stage, the index in the spec that it came from. */
  readonly written: number[];
  /** The columns of the data that imported models read, in the types and the order that they want. */
  readonly declared: TypedColumn[];
  /** The columns of the data that scoring reads. */
  readonly inputs: string[];
}

const outputsOf = (wirings: readonly Wiring[]): string[] =>
  wirings.flatMap(({ derives }) => derives.map(({ output }) => output));

/** The outputs that differ from the column of that name before the stage, unlike those of FillNull. */
const computedBy = (wirings: readonly Wiring[]): string[] =>
  wirings.flatMap(({ derives, keepsMeaning }) =>
    derives.flatMap(({ output, from }) => (keepsMeaning && nameKey(from[0]) === nameKey(output) ? [] : output)),
  );

/** A model works in columns of its own, such as `features`. It must not replace one that the spec means something else by. */
function checkNames(model: Model, before: StageSpec[], after: StageSpec[], dataNames: readonly string[]): void {
  const inputs = new NameSet(model.signature.inputs.map(({ name }) => name));
  const [ours, inData] = [new NameSet(computedBy(before.map(wiringOf))), new NameSet(dataNames)];
  const readLater = new NameSet(columnsToFit(after.map(wiringOf)));
  const results = new NameSet(resultColumns(model.pipeline));
  const { steps } = prune(model.pipeline.wirings, results.list, 'score');
  const scoring = new NameSet(steps.flatMap(({ wanted }) => wanted));
  for (const name of outputsOf(model.pipeline.wirings)) {
    const refuse = (problem: string): never => {
      throw new ScorelineError('BAD_SPEC', `The model writes a column ${quote(name)} of its own, ${problem}`);
    };
    if (ours.has(name) && !inputs.has(name) && (scoring.has(name) || readLater.has(name)))
      refuse('in place of the one that an earlier stage computes. Give that one another name');
    if (readLater.has(name) && !results.has(name) && (inputs.has(name) || inData.has(name)))
      refuse('so a later stage would read that, and not the original. Copy the original with WithColumn first');
  }
  const tables = [...before, ...after].flatMap((spec) => lookupParamsOf(spec)?.table ?? []);
  const shared = tablesOf(model).find(({ shape }) => tables.includes(shape.name));
  if (shared)
    throw new ScorelineError('BAD_SPEC', `The model has a table ${quote(shared.shape.name)} too. Rename the spec's`);
}

function stagesOf(model: Model, after: readonly StageSpec[]): StageSpec[] {
  const { stages, wirings, predictor } = model.pipeline;
  const needed = [...resultColumns(model.pipeline), ...columnsToFit(after.map(wiringOf))];
  const { steps } = prune(wirings, needed, 'score');
  return stages.map(({ type, id, params, state }, index) => {
    const wanted = steps.find((step) => step.index === index)?.wanted ?? [];
    // Windows always run, whatever is wanted of them.
    const outputs = wirings[index].enriched === 'windows' ? outputsOf([wirings[index]]) : wanted;
    const classes = index === predictor?.index ? namedClasses(model) : undefined;
    const reads = index === 0 && { inputs: model.signature.inputs, columns: model.pipeline.columns };
    return { type, id, imported: { params, state, outputs, classes, ...reads } };
  });
}

/** `dataNames` are the columns of the spec's data, where those are known. */
export function spliceImports(
  specs: readonly StageSpec[],
  imports: Imports,
  { locateStage, dataNames = [] }: Pick<FitOptions, 'locateStage'> & { dataNames?: readonly string[] } = {},
): Spliced {
  const own = (some: readonly StageSpec[]): StageSpec[] => some.filter(({ type }) => type !== IMPORTED_MODEL);
  const spliced: Omit<Spliced, 'inputs'> = { stages: [], written: [], declared: [] };
  for (const [index, spec] of specs.entries()) {
    const model = imports.get(index);
    let stages = own([spec]);
    if (model) {
      const [before, after] = [own(specs.slice(0, index)), own(specs.slice(index))];
      located({ stage: locateStage?.(index) }, () => checkNames(model, before, after, dataNames));
      stages = stagesOf(model, after);
      const taken = new NameSet([
        ...computedBy(spliced.stages.map(wiringOf)),
        ...spliced.declared.map(({ name }) => name),
      ]);
      // A label that only the predictor names keeps the data's type, so that one of the wrong kind gets advice.
      const read = new NameSet(columnsToFit(model.pipeline.wirings.map(({ fitsOn: _label, ...wiring }) => wiring)));
      // So does one that the spec's own stages compute with.
      const inputs = new NameSet(model.signature.inputs.map(({ name }) => name));
      taken.add(columnsToFit(own(specs).map(wiringOf)).filter((name) => !inputs.has(name)));
      spliced.declared.push(...model.pipeline.columns.filter(({ name }) => read.has(name) && !taken.has(name)));
    }
    spliced.stages.push(...stages);
    spliced.written.push(...stages.map(() => index));
  }
  const wirings = spliced.stages.map(wiringOf);
  const results = spliced.stages.flatMap(({ imported }) => imported?.outputs ?? []);
  const last = outputsOf(wirings.filter(({ trainOnly }) => !trainOnly).slice(-1));
  return { ...spliced, inputs: [...prune(wirings, [...results, ...last], 'score').feeds] };
}
