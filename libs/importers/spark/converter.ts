import { z } from 'zod';
import { type Column, nameKey, type ScalarType } from '../../frame/index.ts';
import type { FittedStage } from '../../ml/index.ts';
import { checkSpec } from '../../spec/index.ts';
import type { ImportOptions } from '../options.ts';
import type { SavedStage } from './saved.ts';

/** What a converter can ask about the earlier stages. Spark keeps this in column metadata, and does not save it. */
export interface Upstream {
  /** The column as those stages give it, or undefined if it comes straight from the data. */
  column(name: string): Column | undefined;
  /** What Spark calls the slots of a vector, as far as assemblers and encoders name them. */
  slotNames(name: string): (string | undefined)[];
  /** The same, as it would be with these stages added. */
  after(stages: readonly Converted[]): Upstream;
  /** The stages so far. */
  readonly stages: readonly FittedStage[];
  readonly options: ImportOptions;
}

export interface Converted extends Omit<FittedStage, 'params'> {
  readonly params: Record<string, unknown>;
  /** For a stage that reads one vector: its width, if the stage knows it. */
  readonly width?: number;
  /** Set for a stage that reads one vector, and does not know its width. */
  readonly readsVector?: boolean;
  /** The types that these of its inputs must have, if they come straight from the data. */
  readonly inputTypes?: Readonly<Record<string, ScalarType>>;
  /** Inputs whose types change the result, each with the type to read it as if nothing shows its own. The user is warned. */
  readonly likelyTypes?: Readonly<Record<string, ScalarType>>;
  /** For an assembler: what Spark calls the slot that would otherwise have this name. */
  slotName?(name: string): string;
  /** The library whose model this is, if it is not Spark. */
  readonly origin?: string;
}

type Stages = Converted | readonly Converted[];

export type SparkConverter = (saved: SavedStage, upstream: Upstream) => Promise<Stages> | Stages;

/** The parameters among `keys` that are set. In Spark an empty name turns an output off. */
export function pickParams({ params }: SavedStage, ...keys: string[]): Record<string, unknown> {
  return Object.fromEntries(
    keys.flatMap((key) => (params[key] === undefined || params[key] === '' ? [] : [[key, params[key]]])),
  );
}

/** As `pickParams`, with the input and output columns. `outputCol` has a default even where `outputCols` is used. */
export function withColumns(saved: SavedStage, ...keys: string[]): Record<string, unknown> {
  const columns = saved.params.inputCols ? ['inputCols', 'outputCols'] : ['inputCol', 'outputCol'];
  return pickParams(saved, ...columns, ...keys);
}

export function paramOf<T>({ name, params }: SavedStage, key: string, schema: z.ZodType<T>): T {
  return checkSpec(params[key], schema, `${name}.${key}`, { code: 'BAD_MODEL' });
}

export function inputsOf(saved: SavedStage): string[] {
  return saved.params.inputCols
    ? paramOf(saved, 'inputCols', z.array(z.string()))
    : [paramOf(saved, 'inputCol', z.string())];
}

/** The type that the user gave for an input. */
export function givenType({ options }: Upstream, name: string): string | undefined {
  return Object.entries(options.types ?? {}).find(([own]) => nameKey(own) === nameKey(name))?.[1];
}

/** The one row of a stage's data. */
export async function dataOf<Shape extends z.ZodRawShape>(
  saved: SavedStage,
  shape: Shape,
): Promise<z.output<z.ZodObject<Shape>>> {
  return (await saved.rows(z.object(shape)))[0];
}
