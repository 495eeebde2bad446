import { enforceLimit, quote, ScorelineError } from '../../core/index.ts';
import {
  type Conventions,
  type FieldRequest,
  Frame,
  type NamedColumn,
  nameKey,
  nullColumn,
  type ScalarType,
  Verdicts,
} from '../../frame/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { type EnrichContext, isHidden, type Pass, shownName } from '../enrichment.ts';
import type { InferencePass } from '../inference.ts';
import { ML_LIMITS } from '../limits.ts';
import type { Derivation, FittedStage, Predictor, Stage, Transform, Wiring } from '../stage.ts';
import { stageOf } from '../stages/index.ts';
import { categoriesByColumn } from './categories.ts';
import { freeTextColumns, listColumns } from './lists.ts';
import { atOnce, inputsOf, isSupplied, runPass, wholeDataContext } from './passes.ts';
import { type Read, type RowProgram, rowProgram, type Tap } from './program.ts';
import { NameSet, type Pruned, type PrunedStep, type Purpose, prune } from './prune.ts';

export interface TypedColumn {
  readonly name: string;
  readonly type: ScalarType;
  readonly conventions?: Conventions;
}

/** The part of a pipeline that some outputs need. */
export interface Program extends RowProgram {
  readonly reads: readonly FieldRequest[];
  /**
   * Adds the hidden columns that the frame lacks, which adds its rows to the history. `run` does this too, with no context.
   * The result is a promise only for inference, or for a table on another server.
   */
  enrich(frame: Frame, verdicts: Verdicts, context: EnrichContext): Frame | Promise<Frame>;
}

/** A pass, with the part of the pipeline before its stage that computes its input. */
export interface PlacedPass {
  readonly index: number;
  readonly pass: Pass;
  readonly before: Pruned;
}

export interface CompileOptions {
  /** The data must have whatever feeds these outputs. The others are null where it lacks their sources. */
  readonly required?: readonly string[];
  /** The data has the windows' hidden columns already. They are among `reads`, and what only feeds them is not. */
  readonly windowsGiven?: boolean;
  /** More outputs, from among the columns that are computed on the way. */
  readonly taps?: readonly Tap[];
  /** Only so many of the stages run. */
  readonly stageCount?: number;
}

/** "Stage 3 (StringIndexer)", counting from 1. */
export function stageTitle(index: number, { type, id }: { type: string; id?: string }): string {
  return `Stage ${index + 1} (${id ?? type})`;
}

function validated(fitted: FittedStage, index: number): FittedStage {
  const { params, state } = stageOf(fitted.type);
  const title = stageTitle(index, fitted);
  return {
    ...fitted,
    params: checkSpec(fitted.params, params, title, { code: 'BAD_MODEL' }),
    state: checkSpec(fitted.state, state, `${title}, saved state`, { code: 'BAD_MODEL' }),
  };
}

const sourcesOf = ({ feeds, untouched }: Pruned): string[] => [...feeds, ...untouched];

/** Fitted stages, validated and ready to be run for any choice of outputs. */
export class Pipeline {
  readonly stages: readonly FittedStage[];
  /** The types of the data's columns, for those that stages read. */
  readonly columns: readonly TypedColumn[];
  readonly wirings: readonly Wiring[];
  /** The columns of the data that are lists of tokens. `columns` calls them text, and `reads` gives them no type. */
  readonly lists: NameSet;
  /** By `nameKey`, the categories that stages know for the columns of the data. */
  readonly categories: ReadonlyMap<string, readonly string[]>;
  /** The last stage that predicts, if any does. */
  readonly predictor?: Predictor & { readonly index: number };
  /** Of every stage, in order. */
  readonly passes: readonly PlacedPass[];
  /** Those of the passes that must be waited for. */
  readonly inference: readonly InferencePass[];
  /** As `wirings`, for the transforms themselves, which read the passes' hidden columns. */
  readonly #enrichedWirings: readonly Wiring[];
  readonly #declarations: readonly Stage[];
  readonly #types: ReadonlyMap<string, TypedColumn>;
  readonly #transforms = new Map<string, Transform>();

  /** `later` are the wirings of stages that will follow these, once they have been fitted. */
  constructor(stages: readonly FittedStage[], columns: readonly TypedColumn[], later: readonly Wiring[] = []) {
    this.stages = stages.map(validated);
    this.columns = columns;
    this.#declarations = stages.map(({ type }) => stageOf(type));
    this.wirings = this.stages.map(({ params, state }, index) => this.#declarations[index].wiring(params, state));
    this.categories = categoriesByColumn(this.wirings);
    this.#types = new Map(columns.map((column) => [nameKey(column.name), this.#withCategories(column)]));
    const unpacked = this.wirings.reduce((sum, { unpacks = 0 }) => sum + unpacks, 0);
    enforceLimit(ML_LIMITS.unpackedSlots, unpacked, 'The model');
    this.lists = listColumns([...this.wirings, ...later]);
    const index = this.#declarations.findLastIndex((stage) => stage.predictor);
    const predictor = this.#declarations[index]?.predictor?.(this.stages[index].params, this.stages[index].state);
    this.predictor = predictor && { ...predictor, index };

    const enrichments = this.stages.map(({ params, state }, at) =>
      this.wirings[at].enriched ? this.#inStage(at, () => this.#declarations[at].enrich?.(params, state)) : undefined,
    );
    this.#enrichedWirings = this.wirings.map((own, at) => ({
      ...own,
      derives: enrichments[at]?.derives ?? own.derives,
    }));
    this.passes = enrichments.flatMap((own, at) => own?.passes.map((pass) => this.#place(pass, at, later)) ?? []);
    this.inference = this.passes.flatMap(({ pass }) => (pass.kind === 'inference' ? pass : []));
    this.#requireDistinctSupplies();
    this.#requireWindowsFirst();
  }

  compile(outputs: readonly string[], purpose: Purpose, options: CompileOptions = {}): Program {
    const { required = outputs, windowsGiven = false, taps, stageCount } = options;
    const wirings = this.#enrichedWirings.slice(0, stageCount);
    const [all, core] = [outputs, required].map((names) => prune(wirings, names, purpose));
    const inputs = purpose === 'score' ? core.feeds : sourcesOf(core);
    return this.#program(all, purpose, inputs, windowsGiven ? 'given' : 'all', taps);
  }

  /** What the first `stageCount` stages compute on the way to `outputs`. The passes' hidden columns count as data. */
  derivationsOf(outputs: readonly string[], stageCount: number): (Derivation & { readonly index: number })[] {
    return prune(this.#enrichedWirings.slice(0, stageCount), outputs, 'score').steps.flatMap(({ index, wanted }) => {
      const names = new NameSet(wanted);
      return this.#enrichedWirings[index].derives.flatMap((own) => (names.has(own.output) ? { ...own, index } : []));
    });
  }

  /** Computes columns as they reach a stage, for every row: filters are left out. Undefined if that needs windows. */
  compileBefore(index: number, outputs: readonly string[]): Program | undefined {
    const unfiltered = this.#enrichedWirings.slice(0, index).map(({ derives, trainOnly }) => ({ derives, trainOnly }));
    const pruned = prune(unfiltered, outputs, 'score');
    const program = this.#program(pruned, 'score', sourcesOf(pruned), 'given');
    return program.reads.some(({ name }) => isHidden(name)) ? undefined : program;
  }

  /** What `outputs` look like, from a run on one row of nulls. Throws if the stages are not compatible with each other. */
  probe(outputs: readonly string[], options?: CompileOptions): Frame {
    const { reads, enrich, run } = this.compile(outputs, 'score', options);
    const nulls = reads.map(({ name, type = 'double' }): NamedColumn => [name, nullColumn(type, 1)]);
    const verdicts = new Verdicts(1);
    return run(atOnce(enrich(new Frame(1, nulls), verdicts, { ...this.wholeDataContext(), dryRun: true })), verdicts);
  }

  /** The columns of the data that are split into terms. */
  freeTexts(): NameSet {
    return freeTextColumns(this.wirings);
  }

  /** For rows that are a whole data set, with nothing before them. */
  wholeDataContext(): EnrichContext {
    return wholeDataContext(this.passes.map(({ pass }) => pass));
  }

  /**
   * A record that is dropped or fails before a window is not history. So a window's pass runs all that scoring runs before
   * its stage, and not only what feeds the window. Stages for training only are left out, as they are in a stream.
   */
  #place(pass: Pass, index: number, later: readonly Wiring[]): PlacedPass {
    const earlier = this.#enrichedWirings.slice(0, index);
    const outputs = [...inputsOf(pass)];
    if (pass.kind === 'windows') {
      const rest = [...this.#enrichedWirings.slice(index), ...later];
      const last = rest.findLast(({ derives, trainOnly }) => derives.length > 0 && !trainOnly);
      const results = last?.derives.map(({ output }) => output) ?? [];
      const written = new NameSet(earlier.flatMap(({ derives }) => derives.map(({ output }) => output)));
      outputs.push(...prune(rest, results, 'score').feeds.filter((name) => written.has(name)));
    }
    return { index, pass, before: prune(earlier, outputs, 'score') };
  }

  #withCategories(column: TypedColumn): TypedColumn {
    if (!column.conventions?.nearCategories) return column;
    return { ...column, conventions: { ...column.conventions, categories: this.categories.get(nameKey(column.name)) } };
  }

  #requireDistinctSupplies(): void {
    const seen = new NameSet();
    for (const { index, pass } of this.passes) {
      const again = pass.supplies.find((name) => seen.has(name));
      if (again !== undefined) {
        const problem = `an earlier window, lookup or model gives ${quote(shownName(again))} too. Give one of them another name`;
        throw new ScorelineError('BAD_SPEC', `${stageTitle(index, this.stages[index])}: ${problem}`);
      }
      seen.add(pass.supplies);
    }
  }

  /** History is rebuilt by replaying old records, which must be quick and give what they gave before. */
  #requireWindowsFirst(): void {
    const first = this.passes.find(({ pass }) => pass.kind === 'inference');
    const late = first && this.passes.find(({ index, pass }) => pass.kind === 'windows' && index > first.index);
    if (!late) return;
    const [own, other] = [late, first].map(({ index }) => stageTitle(index, this.stages[index]));
    const problem = `a window cannot come after ${other}, which would have to score the whole history again after each restart`;
    throw new ScorelineError('BAD_SPEC', `${own}: ${problem}. Move the window before it`);
  }

  /** The passes that these columns need, and with them every column that is read. Windows always run, unless given. */
  #passesFor(
    columns: readonly string[],
    purpose: Purpose,
    windows: 'all' | 'given',
  ): { passes: PlacedPass[]; read: NameSet } {
    const read = new NameSet(columns);
    const passes: PlacedPass[] = [];
    for (const placed of this.passes.toReversed()) {
      const { kind, supplies } = placed.pass;
      if (kind === 'windows' ? windows === 'given' : !supplies.some((name) => read.has(name))) continue;
      // A row that a filter for training drops is not measured, so it is not worth inferring, and must not fail there.
      const before =
        kind === 'inference' && purpose === 'evaluate'
          ? prune(this.#enrichedWirings.slice(0, placed.index), inputsOf(placed.pass), purpose)
          : placed.before;
      passes.unshift({ ...placed, before });
      read.delete(supplies);
      read.add(sourcesOf(before));
    }
    return { passes, read };
  }

  #program(
    pruned: Pruned,
    purpose: Purpose,
    required: readonly string[],
    windows: 'all' | 'given',
    taps?: readonly Tap[],
  ): Program {
    const { passes, read: fed } = this.#passesFor(
      [...pruned.feeds, ...pruned.untouched.filter(isHidden)],
      purpose,
      windows,
    );
    const inputs = this.#passesFor(required, purpose, windows).read;
    const fieldOf = (name: string): FieldRequest => {
      const known = fed.has(name) || inputs.has(name) ? this.#types.get(nameKey(name)) : undefined;
      const type = this.lists.has(name) ? undefined : known?.type;
      const conventions = type && known?.conventions;
      return { name: known?.name ?? name, type, input: inputs.has(name), ...(conventions && { conventions }) };
    };
    const readOf = (name: string): Read => ({ ...fieldOf(name), list: this.lists.has(name) });
    const programOf = (own: Pruned, tapped?: readonly Tap[]): RowProgram =>
      rowProgram(own, new NameSet(sourcesOf(own)).list.map(readOf), purpose, (step) => this.#transform(step), tapped);
    const main = programOf(pruned, taps);
    const untouched = pruned.untouched.filter((name) => windows === 'given' || !isHidden(name));
    const reads = new NameSet([...fed.list, ...inputs.list, ...untouched]).list.map(fieldOf);
    if (passes.length === 0) return { ...main, reads, enrich: (frame) => frame };

    const inputPrograms = passes.map(({ before }) => programOf(before));
    const runPasses = (
      data: Frame,
      verdicts: Verdicts,
      context: EnrichContext,
      from: number,
      end: number,
    ): Frame | Promise<Frame> => {
      const at = passes.findIndex(({ pass }, own) => own >= from && !isSupplied(pass, data));
      if (at < 0 || at >= end) return data;
      const { index, pass } = passes[at];
      const input = inputPrograms[at].run(data, verdicts);
      const columns = this.#inStage(index, () => runPass(pass, input, verdicts, context, at === end - 1));
      const next = (found: NamedColumn[]): Frame | Promise<Frame> =>
        runPasses(data.with(found), verdicts, context, at + 1, end);
      if (!(columns instanceof Promise)) return next(columns);
      if (pass.kind !== 'inference') return columns.then(next);
      return columns.then(next, (error: unknown) => Promise.reject(this.#named(index, error)));
    };
    const firstInference = passes.findIndex(({ pass }) => pass.kind === 'inference');
    const endFor = ({ sessions, dryRun }: EnrichContext): number =>
      firstInference < 0 || sessions || dryRun ? passes.length : firstInference;
    const enriched = (data: Frame, verdicts: Verdicts): Frame =>
      atOnce(runPasses(data, verdicts, {}, 0, passes.length));
    return {
      reads,
      enrich: (data, verdicts, context) => runPasses(data, verdicts, context, 0, endFor(context)),
      run: (data, verdicts) => main.run(enriched(data, verdicts), verdicts),
      enforceSize: (data) => main.enforceSize(enriched(data, new Verdicts(data.length))),
    };
  }

  #transform({ index, wanted: outputs }: PrunedStep): Transform {
    const key = JSON.stringify([index, outputs]);
    const known = this.#transforms.get(key);
    if (known) return known;
    const { params, state } = this.stages[index];
    const wanted = new NameSet(outputs);
    const transform = this.#inStage(index, () =>
      this.#declarations[index].load(params, state, (name) => wanted.has(name)),
    );
    this.#transforms.set(key, transform);
    return transform;
  }

  /** Names the stage in any error of the work. */
  #inStage<T>(index: number, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.#named(index, error);
    }
  }

  #named(index: number, error: unknown): unknown {
    if (!(error instanceof ScorelineError)) return error;
    const title = stageTitle(index, this.stages[index]);
    return new ScorelineError(error.code, `${title}: ${error.message}`, { cause: error });
  }
}
