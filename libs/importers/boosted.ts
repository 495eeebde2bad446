import { quote, ScorelineError, suggest } from '../core/index.ts';
import { NameMatcher, nameKey } from '../frame/index.ts';
import { type FittedStage, type Forest, Model, type TypedColumn } from '../ml/index.ts';
import { featureNames, type ImportOptions } from './options.ts';

/** What XGBoost and LightGBM models have in common, once they are read. */
export interface Boosted {
  readonly origin: string;
  /** The first word of its stage's type. */
  readonly library: 'XGBoost' | 'LightGBM';
  readonly objective: string;
  /** Whether the objective is one for classes. */
  readonly classifies: boolean;
  readonly forest: Forest;
  readonly importances: readonly number[];
  readonly names: readonly string[] | undefined;
  /** By slot, for the features that are categorical: their categories, if the model carries them. */
  readonly categorical: ReadonlyMap<number, readonly string[] | undefined>;
  /** What XGBoost or LightGBM does with a category that was not seen in training. */
  readonly unseen: 'error' | 'missing';
}

/** The slot of the feature that the user means, or -1. */
export function slotNamed(names: readonly string[], given: string): number {
  return new NameMatcher(names.map((name) => ({ name }))).match(given)?.slot ?? -1;
}

/** The names of the categories that the model carries or the user gives, by slot. */
export function categoriesBySlot(
  names: readonly string[],
  categorical: Boosted['categorical'],
  options: ImportOptions,
): Map<number, readonly string[]> {
  const known = new Map<number, readonly string[]>();
  for (const [slot, labels] of categorical) {
    if (!(slot in names))
      throw new ScorelineError('BAD_MODEL', `The model has categories for feature ${slot}, which it lacks`);
    if (labels) known.set(slot, labels);
  }
  for (const [given, labels] of Object.entries(options.categories ?? {})) {
    const slot = slotNamed(names, given);
    if (slot < 0)
      throw new ScorelineError(
        'BAD_USAGE',
        `The categories name ${quote(given)}, which is no feature. ${suggest(given, names)}`,
      );
    known.set(slot, labels.map(String));
  }
  const coded = [...categorical.keys()].filter((slot) => !known.has(slot)).map((slot) => names[slot]);
  if (coded.length > 0)
    options.warn?.(
      `The model has no category names for ${coded.join(', ')}, so it takes their codes. Give names with --categories`,
    );
  return known;
}

/** The type of a column that holds these categories. */
export function typeOfCategories(labels: readonly string[]): 'double' | 'boolean' | 'string' {
  if (labels.every((label) => String(Number(label)) === label)) return 'double';
  // As text, the True that pandas writes would be an unseen category.
  return labels.every((label) => label === 'true' || label === 'false') ? 'boolean' : 'string';
}

/** A pipeline that codes the categories, assembles the features and applies the forest. */
export function boostedModel(boosted: Boosted, options: ImportOptions): Model {
  const { origin, library, classifies, forest, importances, unseen } = boosted;
  const names = featureNames(forest.featureCount, boosted.names, options);
  const categories = categoriesBySlot(names, boosted.categorical, options);
  const coded = [...categories.keys()].map((slot) => names[slot]);

  const stages: FittedStage[] = [
    { type: 'VectorAssembler', params: { inputCols: names, outputCol: 'features', handleInvalid: 'keep' }, state: {} },
    { type: `${library}${classifies ? 'Classifier' : 'Regressor'}`, params: {}, state: { forest, importances } },
  ];
  if (coded.length > 0) {
    const params = { inputCols: coded, outputCols: coded, unseen };
    stages.unshift({ type: 'CategoryCodes', params, state: { labels: [...categories.values()] } });
  }
  const columns = names.map(
    (name, slot): TypedColumn => ({ name, type: typeOfCategories(categories.get(slot) ?? []) }),
  );
  return Model.fromStages({
    stages,
    columns: [...columns, ...labelColumn(names)],
    details: { origin, data: { columns: names } },
  });
}

/** So that `evaluate` can measure the model against a column called label. */
export function labelColumn(names: readonly string[]): TypedColumn[] {
  return names.some((name) => nameKey(name) === 'label') ? [] : [{ name: 'label', type: 'double' }];
}
