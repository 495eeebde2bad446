import type { z } from 'zod';
import type { Column, Frame, LoadedTable, ScalarType, Verdicts } from '../frame/index.ts';
import type { Pass } from './enrichment.ts';
import type { Forest } from './trees/forest.ts';

/** Returns the frame with the stage's outputs. It keeps every row, and marks those that it drops or fails. */
export type Transform = (frame: Frame, verdicts: Verdicts) => Frame;

/** A column that a stage writes, and the columns that it reads to do so. */
export interface Derivation {
  readonly output: string;
  readonly from: readonly string[];
  /** Set when the output is an index of its one input: the text that each index stands for. */
  readonly labels?: readonly string[];
  /** Set when several inputs are encoded together: for each of `from`, its categories, if it has any. */
  readonly categories?: readonly (readonly string[] | undefined)[];
  /** Set when the one input is an index, and the output is its text: the text for each index. */
  readonly inputLabels?: readonly string[];
  /** Set when the one input is free text: some texts that the stage finds something in, for the self-check. */
  readonly examples?: readonly string[];
  /** The output may be a struct or a map, so a later stage's `output.name` is its field, and not a column of the data. */
  readonly hasFields?: boolean;
}

/** How a stage is wired to its neighbours. Scoring follows this backwards, to read and compute only what it needs. */
export interface Wiring {
  readonly derives: readonly Derivation[];
  /** Columns that decide whether a row goes on. A stage that has any always runs. */
  readonly filtersOn?: readonly string[];
  /** Columns that only `fit` reads: labels and weights. */
  readonly fitsOn?: readonly string[];
  /** The stage applies to `train` and `evaluate`, and is left out of scoring. */
  readonly trainOnly?: boolean;
  /** `fit` looks at every column of the data, so training must read them all. */
  readonly readsAll?: boolean;
  /**
   * The stage tells a long from a double, as SQL does. An input that reaches no such stage is read as a double, so a
   * model trained on whole ages can score 54.5.
   */
  readonly typeSensitive?: boolean;
  /** Inputs that name something, as keys do. A long among them stays a long, which can be exact beyond 2^53. */
  readonly identifiers?: readonly string[];
  /** Inputs that windows are ordered by. Training reads one that is ISO text as a timestamp, as it would from a CSV file. */
  readonly times?: readonly string[];
  /** The types that the stage says its inputs have, for a spec with no data to show them. */
  readonly inputTypes?: Readonly<Record<string, ScalarType>>;
  /** Inputs that are lists of tokens. One that comes from the data is read as it is, and not converted to text. */
  readonly lists?: readonly string[];
  /** The numbers that `load` sets aside for slots that the saved state does not list. A pipeline's total has a limit. */
  readonly unpacks?: number;
  /** Some outputs come from history, a table or a runtime, as the stage's `enrich` describes. */
  readonly enriched?: Pass['kind'];
  /** Each output is its one input under a new name. */
  readonly renames?: boolean;
  /** Each output stands for the same value as its one input, where that is present. So a label can be traced through it. */
  readonly keepsMeaning?: boolean;
  /** Where an input is an index of categories, its output is an index of the same categories. */
  readonly keepsIndexes?: boolean;
}

/** How a stage gets the outputs that a row alone cannot give. */
export interface Enrichment {
  /** They run in order, before the transform. */
  readonly passes: readonly Pass[];
  /** What the transform itself reads: as in the stage's wiring, but with the passes' hidden columns as sources. */
  readonly derives: readonly Derivation[];
}

export interface FitContext {
  /** Reports the share of this stage's work that is done, from 0 to 1. */
  progress(share: number): void;
  warn(message: string): void;
  /** The spec's tables, by name. */
  readonly tables?: ReadonlyMap<string, LoadedTable>;
  /** The hidden columns that the rows came with. */
  readonly supplied?: Frame;
}

/** A predictor's task, its columns and what it has learned: for evaluation, scoring and explanations. */
export interface Predictor {
  readonly task: 'classification' | 'regression' | 'clustering';
  readonly featuresCol: string;
  readonly predictionCol: string;
  readonly labelCol?: string;
  readonly probabilityCol?: string;
  readonly classCount?: number;
  /** The classes' text, if the stage has it. The label then holds that text, and not an index. */
  readonly classes?: readonly string[];
  /** Class 1 is an anomaly, and its probability is the anomaly score. There need be no label. */
  readonly detectsAnomalies?: boolean;
  readonly distanceMeasure?: 'euclidean' | 'cosine';
  /** By slot of the features vector. Coefficients and intercepts have one row per class, or one in all. */
  readonly importances?: readonly number[];
  readonly coefficients?: readonly (readonly number[])[];
  readonly intercepts?: readonly number[];
}

/** What a predictor adds up before its link: one sum for each class, or one in all, which is that of class 1. */
export type Margin = TreeMargin | LinearMargin | BorrowedMargin;

export interface TreeMargin {
  readonly kind: 'trees';
  readonly forest: Forest;
  /** Multiplies the sums of the leaves. */
  readonly factor: number;
}

export interface LinearMargin {
  readonly kind: 'linear';
  readonly coefficients: readonly ArrayLike<number>[];
  readonly intercepts: readonly number[];
  /** Turns a feature into the number that its coefficient multiplies. */
  readonly read?: (value: number) => number;
  /** A column that is added as it is. */
  readonly offsetCol?: string;
}

/** The margins of the earlier classifiers that wrote these columns: one for all the classes, or one for each. */
export interface BorrowedMargin {
  readonly kind: 'borrowed';
  readonly columns: readonly string[];
}

/** What the slots of a stage's output are computed from, so that their contributions can go to the user's inputs. */
export type Lineage = TracedLineage | HashedLineage;

export interface TracedLineage {
  /** Places among the slots of all the derivation's inputs, side by side. Several places are the factors of a product. */
  placesOf(slot: number): readonly number[];
}

export interface HashedLineage {
  /** What one of the derivation's inputs adds to each row: a slot, or -1, and a value, which is 1 if there are none. */
  entriesOf(input: number, column: Column): { readonly slots: Int32Array; readonly values?: Float64Array };
}

/**
 * The whole declaration of a stage. Spec validation, the JSON Schema, the reference page and the common tests derive
 * from it. Params and state are plain data, saved with the model, and checked by their schemas when it is loaded.
 */
export interface Stage<Params = unknown, State = unknown> {
  /** The name in specs: Spark's, where Spark has the stage. */
  readonly type: string;
  readonly summary: string;
  /** A strict object. Every key has a description, and Spark's default where there is one. */
  readonly params: z.ZodType<Params>;
  readonly state: z.ZodType<State>;
  /** Params that work on the common tests' table. They are the reference page's example too. */
  readonly example: Record<string, unknown>;

  /** `state` is absent before fitting. A stage whose columns depend on the data names those that it knows. */
  wiring(params: NoInfer<Params>, state?: NoInfer<State>): Wiring;

  /** Learns from live rows. Absent in a stage that can be imported but not trained. */
  fit?(frame: Frame, params: Params, context: FitContext): State;

  /**
   * Prepares to score: this is the place for lookup tables and kernels. It throws BAD_MODEL if the state is not
   * consistent. The transform computes only the outputs for which `wanted` holds, since the inputs of the others may be
   * absent. It depends on params, state and values alone, never on metadata or on the other rows of the batch.
   */
  load(params: NoInfer<Params>, state: NoInfer<State>, wanted: (output: string) => boolean): Transform;

  /** Called only if the wiring says that the stage is `enriched`. */
  enrich?(params: NoInfer<Params>, state: NoInfer<State>): Enrichment;

  predictor?(params: NoInfer<Params>, state: NoInfer<State>): Predictor;

  /** Absent in a predictor whose predictions cannot be explained. */
  margin?(params: NoInfer<Params>, state: NoInfer<State>): Margin | undefined;

  /**
   * For a stage that writes or takes apart a vector. Without it, every slot counts as computed from all of the stage's input.
   * `widths` are those of the output's inputs, and a scalar's is 1.
   */
  lineage?(params: NoInfer<Params>, state: NoInfer<State>, output: string, widths: readonly number[]): Lineage;

  /** Set for a stage that can learn from a stream, one micro-batch after another. */
  readonly online?: Online<NoInfer<Params>, NoInfer<State>>;
}

export interface Online<Params, State> {
  /** The state before any learning. `frame` only shows the shape of the features. */
  start(frame: Frame, params: Params): State;
  /** The state after a batch of live rows. Throws DIVERGED, and gives no state, if the weights diverge. */
  learn(frame: Frame, params: Params, state: State): State;
}

/** Outside a stream, an online stage learns its training rows as one batch. */
export function defineOnlineStage<Params, State>(
  stage: Stage<Params, State> & { readonly online: Online<NoInfer<Params>, NoInfer<State>> },
): Stage<Params, State> {
  const { start, learn } = stage.online;
  return { ...stage, fit: (frame, params) => learn(frame, params, start(frame, params)) };
}

/** Infers a stage's types from its schemas. */
export function defineStage<Params, State>(stage: Stage<Params, State>): Stage<Params, State> {
  return stage;
}

/** A stage as it is saved. Fitting and importing both end in a list of these. */
export interface FittedStage {
  readonly type: string;
  readonly id?: string;
  readonly params: unknown;
  readonly state: unknown;
}
