import { isText, nameKey, type ScalarColumn, textAt } from '../../frame/index.ts';
import { CategoryLookup, type Model } from '../../ml/index.ts';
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
  readonly categories?: KnownCategories;
}

export interface KnownCategories {
  /** 1 for each row whose value is none of them. A missing value may give either. */
  unseenIn(column: ScalarColumn): Uint8Array;
  /** The most that the share of other values can have been in training. */
  readonly unseenRate: number;
}

/** `labels` are those of the model's stages. */
function categoriesOf(labels?: readonly string[], feature?: FeatureProfile): KnownCategories | undefined {
  const hashes = feature?.bins.kind === 'category' ? feature.bins.known : undefined;
  const counts = feature?.bins.kind === 'category' ? feature.counts : [0, 0];
  const rest = counts[OTHER_BIN] / Math.max(1, sumOf(counts) - counts[MISSING_BIN]);
  if (!labels && !(hashes && rest < CATEGORICAL_REST)) return undefined;
  const [lookup, trained] = [new CategoryLookup(labels ?? []), new Set(hashes)];
  return {
    unseenRate: hashes ? 0 : rest,
    unseenIn(column) {
      const indexes = lookup.indexes(column);
      const unseen = new Uint8Array(indexes.length);
      for (let row = 0; row < unseen.length; row++) {
        if (indexes[row] < (labels?.length ?? 0)) continue;
        // A stage may index only the commonest categories. The rare ones were still seen in training.
        if (!isText(column) || !trained.has(hashText(textAt(column, row) ?? ''))) unseen[row] = 1;
      }
      return unseen;
    },
  };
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
      categories: categoriesOf(model.pipeline.categories.get(nameKey(input)), feature),
    };
  });
}
