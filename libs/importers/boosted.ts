import { quote, ScorelineError, suggest } from '../core/index.ts';
import { nameKey } from '../frame/index.ts';
import { type FittedStage, type Forest, Model, type TypedColumn } from '../ml/index.ts';
import { featureNames, type ImportOptions } from './options.ts';

/** What XGBoost and LightGBM models have in common, once they are read. */
export interface Boosted {
  readonly origin: string;
  readonly type: string;
  readonly forest: Forest;
  readonly importances: readonly number[];
  readonly names: readonly string[] | undefined;
  /** By slot, for the features that are categorical: their categories, if the model carries them. */
  readonly categorical: ReadonlyMap<number, readonly string[] | undefined>;
  /** What XGBoost or LightGBM does with a category that was not seen in training. */
  readonly unseen: 'error' | 'missing';
}

function categoriesByName(
  names: readonly string[],
  { categorical }: Boosted,
  options: ImportOptions,
): Map<string, readonly string[]> {
  const known = new Map<string, readonly string[]>();
  for (const [slot, labels] of categorical) if (labels) known.set(names[slot], labels);
  for (const [given, labels] of Object.entries(options.categories ?? {})) {
    const name = names.find((own) => nameKey(own) === nameKey(given));
    if (name === undefined)
      throw new ScorelineError(
        'BAD_USAGE',
        `The categories name ${quote(given)}, which is no feature. ${suggest(given, names)}`,
      );
    known.set(name, labels.map(String));
  }
  const coded = [...categorical.keys()].map((slot) => names[slot]).filter((name) => !known.has(name));
  if (coded.length > 0)
    options.warn?.(
      `The model has no category names for ${coded.join(', ')}, so it takes their codes. Give names with --categories`,
    );
  return known;
}

/** A pipeline that codes the categories, assembles the features and applies the forest. */
export function boostedModel(boosted: Boosted, options: ImportOptions): Model {
  const { origin, type, forest, importances, unseen } = boosted;
  const names = featureNames(forest.featureCount, boosted.names, options);
  const categories = categoriesByName(names, boosted, options);
  const coded = [...categories.keys()];
  const isNumbers = (labels: readonly string[]): boolean => labels.every((label) => String(Number(label)) === label);

  const stages: FittedStage[] = [
    { type: 'VectorAssembler', params: { inputCols: names, outputCol: 'features', handleInvalid: 'keep' }, state: {} },
    { type, params: {}, state: { forest, importances } },
  ];
  if (coded.length > 0) {
    const params = { inputCols: coded, outputCols: coded, unseen };
    stages.unshift({ type: 'CategoryCodes', params, state: { labels: [...categories.values()] } });
  }
  const columns = names.map(
    (name): TypedColumn => ({ name, type: isNumbers(categories.get(name) ?? []) ? 'double' : 'string' }),
  );
  return Model.fromStages({
    stages,
    columns: [...columns, ...labelColumn(names)],
    details: { origin, data: { columns: names } },
  });
}

/** So that `evaluate` can measure the model against a column called label. */
function labelColumn(names: readonly string[]): TypedColumn[] {
  return names.some((name) => nameKey(name) === 'label') ? [] : [{ name: 'label', type: 'double' }];
}
