import { quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import type { Boosted } from '../boosted.ts';
import type { ImportOptions } from '../options.ts';
import { isBefore, type XGBoostLearner, type XGBoostTrees } from './schema.ts';

/** The categorical features, with the names of their categories, which XGBoost saves from 3.1 on. */
export function categoriesOf(
  { feature_types: types, feature_names: names }: XGBoostLearner,
  { cats }: XGBoostTrees,
  version: readonly number[],
  options: ImportOptions,
): Boosted['categorical'] {
  const given = new Set(Object.keys(options.categories ?? {}).map(nameKey));
  const labelsAt = (slot: number): string[] | undefined => {
    const { offsets, values = [] } = cats?.enc[slot] ?? {};
    const name = names[slot] ?? options.features?.[slot] ?? `f${slot}`;
    if (values.length === 0 || given.has(nameKey(name))) return undefined;
    if (!offsets) return values.map(String);
    const text = Buffer.from(values);
    // These releases count characters where they should count bytes, which shifts the names and cuts off the last.
    if (isBefore(version, 3, 4) && text.some((byte) => byte > 0x7f))
      throw new ScorelineError(
        'UNSUPPORTED',
        `XGBoost before 3.4 garbles category names that are not ASCII, like those of ${quote(name)}. Give them with --categories`,
      );
    return offsets.slice(1).map((end, index) => text.toString('utf8', offsets[index], end));
  };
  return new Map(types.flatMap((type, slot) => (type === 'c' ? [[slot, labelsAt(slot)]] : [])));
}
