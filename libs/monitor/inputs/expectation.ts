import { type Column, isNumeric, nameKey, textAt } from '../../frame/index.ts';
import type { Model } from '../../ml/index.ts';
import { MISSING_BIN, OTHER_BIN } from '../drift/bins.ts';
import type { FeatureProfile, TrainingProfile } from '../drift/profile.ts';
import { hashText } from '../hash.ts';
import { sumOf } from '../recent.ts';

/** Text that no stage indexes counts as categorical if its commonest values left less than this share of training's rows. */
const CATEGORICAL_REST = 0.05;

/** What a model knows about the values of one input. */
export interface Expectation {
  readonly input: string;
  /** The share of the training rows in which it was missing. Undefined for a model with no training profile. */
  readonly missingRate?: number;
  /** Undefined if the input has no categories. */
  readonly categories?: {
    has(value: string): boolean;
    /** The most that the share of other values can have been in training. */
    readonly unseenRate: number;
  };
}

/** A value that is not missing, as `categories` has it. */
export function categoryAt(column: Column, row: number): string {
  if (isNumeric(column)) return String(column.exact?.get(row) ?? column.values[row]);
  return column.type === 'vector' ? '' : (textAt(column, row) ?? '');
}

function categoriesOf(indexed?: readonly string[], feature?: FeatureProfile): Expectation['categories'] {
  const hashes = feature?.bins.kind === 'category' ? feature.bins.known : undefined;
  const counts = feature?.bins.kind === 'category' ? feature.counts : [0, 0];
  const rest = counts[OTHER_BIN] / Math.max(1, sumOf(counts) - counts[MISSING_BIN]);
  if (!indexed && !(hashes && rest < CATEGORICAL_REST)) return undefined;
  // A stage may index only the commonest categories. The rare ones were still seen in training.
  const [own, trained] = [new Set(indexed), new Set(hashes)];
  return { has: (value) => own.has(value) || trained.has(hashText(value)), unseenRate: hashes ? 0 : rest };
}

export function expectationsOf(model: Model, inputs: readonly string[]): Expectation[] {
  const { features = [] } = (model.details.profile as TrainingProfile | undefined) ?? {};
  const profiled = new Map(
    features.filter(({ of, column }) => of === 'input' && !column).map((feature) => [nameKey(feature.name), feature]),
  );
  return inputs.map((input) => {
    const feature = profiled.get(nameKey(input));
    const rows = sumOf(feature?.counts ?? []);
    return {
      input,
      missingRate: feature && rows > 0 ? feature.counts[MISSING_BIN] / rows : undefined,
      categories: categoriesOf(undefined, feature),
    };
  });
}
