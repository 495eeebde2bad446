import { enforceLimit, ScorelineError } from '../../core/index.ts';
import {
  type Column,
  convertColumn,
  enforceResultSize,
  type FieldRequest,
  Frame,
  inSlices,
  type NamedColumn,
  NUMBER_BYTES,
  nameKey,
  nullColumn,
  type ScalarType,
  SLICE_BYTES,
  Verdicts,
} from '../../frame/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { ML_LIMITS } from '../limits.ts';
import type { FittedStage, Predictor, Stage, Transform, Wiring } from '../stage.ts';
import { stageOf } from '../stages/index.ts';
import { NameSet, type Purpose, prune } from './prune.ts';
import { measureVectors, type VectorSizes } from './vector-sizes.ts';

export interface TypedColumn {
  readonly name: string;
  readonly type: ScalarType;
}

/** The part of a pipeline that some outputs need. */
export interface Program {
  readonly reads: readonly FieldRequest[];
  /** Gives the outputs, and nothing else. */
  run(frame: Frame, verdicts: Verdicts): Frame;
  /** Refuses a batch whose outputs would be too large for a stream, which shares its memory with others. */
  enforceSize(frame: Frame): void;
}

/** A batch of up to this many rows fits in memory however wide its vectors are, so they need not be measured. */
const FEW_ROWS = 8;
const NO_VECTORS: VectorSizes = { working: 0, kept: 0, writtenBytes: 0 };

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

/** Fitted stages, validated and ready to be run for any choice of outputs. */
export class Pipeline {
  readonly stages: readonly FittedStage[];
  /** The types of the data's columns, for those that stages read. */
  readonly columns: readonly TypedColumn[];
  readonly wirings: readonly Wiring[];
  /** The last stage that predicts, if any does. */
  readonly predictor?: Predictor & { readonly index: number };
  readonly #declarations: readonly Stage[];
  readonly #types: ReadonlyMap<string, TypedColumn>;
  readonly #transforms = new Map<string, Transform>();

  constructor(stages: readonly FittedStage[], columns: readonly TypedColumn[]) {
    this.stages = stages.map(validated);
    this.columns = columns;
    this.#types = new Map(columns.map((column) => [nameKey(column.name), column]));
    this.#declarations = stages.map(({ type }) => stageOf(type));
    this.wirings = this.stages.map(({ params, state }, index) => this.#declarations[index].wiring(params, state));
    const index = this.#declarations.findLastIndex((stage) => stage.predictor);
    const predictor = this.#declarations[index]?.predictor?.(this.stages[index].params, this.stages[index].state);
    this.predictor = predictor && { ...predictor, index };
  }

  /** The data must have whatever feeds `required`. The rest of `outputs` are null where it lacks their sources. */
  compile(outputs: readonly string[], purpose: Purpose, required: readonly string[] = outputs): Program {
    const { steps, feeds, untouched } = prune(this.wirings, outputs, purpose);
    const core = prune(this.wirings, required, purpose);
    const inputs = new NameSet(purpose === 'score' ? core.feeds : [...core.feeds, ...core.untouched]);
    const fed = new NameSet(feeds);
    const reads = new NameSet([...feeds, ...untouched]).list.map((name): FieldRequest => {
      const known = fed.has(name) || inputs.has(name) ? this.#types.get(nameKey(name)) : undefined;
      return { name: known?.name ?? name, type: known?.type, input: inputs.has(name) };
    });
    const loaded = steps.map(({ index, wanted, results }) => ({ transform: this.#transform(index, wanted), results }));

    const compute = (data: Frame, verdicts: Verdicts, seen?: Frame[]): Frame => {
      let frame = new Frame(
        data.length,
        reads.map((field) => [field.name, readColumn(data, field, verdicts)]),
      );
      // Results are set aside as they appear, since a later Rename can take a column away.
      const found = untouched.map((name): NamedColumn => [name, frame.column(name)]);
      for (const { transform, results } of loaded) {
        frame = transform(frame, verdicts);
        seen?.push(frame);
        for (const name of results) found.push([name, frame.column(name)]);
      }
      return new Frame(data.length, found);
    };

    let sizes: VectorSizes | undefined;
    const sizesOf = (data: Frame): VectorSizes => {
      if (data.length <= FEW_ROWS) return NO_VECTORS;
      if (sizes) return sizes;
      const seen: Frame[] = [];
      const outputs = inSlices(data.slice(0, 1), new Verdicts(1), (row, verdicts) => compute(row, verdicts, seen));
      sizes = measureVectors(seen, outputs);
      return sizes;
    };
    return {
      reads,
      run(data, verdicts) {
        const { working, kept } = sizesOf(data);
        enforceLimit(ML_LIMITS.denseCells, kept * data.length, 'The vectors that are kept');
        return inSlices(data, verdicts, compute, Math.ceil(SLICE_BYTES / (NUMBER_BYTES * working)));
      },
      enforceSize(data) {
        const { kept, writtenBytes } = sizesOf(data);
        enforceResultSize(data, data.length * (purpose === 'score' ? writtenBytes : NUMBER_BYTES * kept));
      },
    };
  }

  /** What `outputs` look like, from a run on one row of nulls. Throws if the stages are not compatible with each other. */
  probe(outputs: readonly string[]): Frame {
    const { reads, run } = this.compile(outputs, 'score');
    const nulls = reads.map(({ name, type = 'double' }): NamedColumn => [name, nullColumn(type, 1)]);
    return run(new Frame(1, nulls), new Verdicts(1));
  }

  #transform(index: number, outputs: readonly string[]): Transform {
    const key = JSON.stringify([index, outputs]);
    const known = this.#transforms.get(key);
    if (known) return known;
    const fitted = this.stages[index];
    const wanted = new NameSet(outputs);
    try {
      const transform = this.#declarations[index].load(fitted.params, fitted.state, (name) => wanted.has(name));
      this.#transforms.set(key, transform);
      return transform;
    } catch (error) {
      if (!(error instanceof ScorelineError)) throw error;
      throw new ScorelineError(error.code, `${stageTitle(index, fitted)}: ${error.message}`, { cause: error });
    }
  }
}

function readColumn(data: Frame, { name, type, input }: FieldRequest, verdicts: Verdicts): Column {
  const column = input ? data.column(name) : data.find(name);
  if (!column) return nullColumn(type ?? 'string', data.length);
  return type ? convertColumn(name, column, type, verdicts) : column;
}
