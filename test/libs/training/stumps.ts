import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../support/index.ts';
import { xgboostJson } from '../importers/small-models.ts';

/** XGBoost's JSON for one split. Class 1 is likely where the second feature is at least `cut`: its margin is 2, and else -2. */
export function stump({ names = ['size', 'risk'], cut = 0.5, objective = 'binary:logistic' } = {}): string {
  const base = objective === 'binary:logistic' ? '0.5' : '0';
  return xgboostJson({
    objective,
    tree: { split_conditions: [cut, -2, 2] },
    learner: { feature_names: names, learner_model_param: { base_score: base, num_class: '0', num_feature: '2' } },
  });
}

export function csvOf(rows: readonly object[]): string {
  return `${[Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => cells.join(',')).join('\n')}\n`;
}

/** The stump is right on 90 of these 100 rows. `names` are the labels of its two classes. */
export function outcomesOf(names: readonly unknown[] = [0, 1], column = 'label') {
  return Array.from({ length: 100 }, (_, row) => ({
    size: row + 2,
    risk: row % 2 === 0 ? 0.25 : 0.75,
    [column]: names[(row + Number(row < 10)) % 2],
  }));
}

/** A folder with these files. A list of rows becomes a CSV file. */
export function folderOf(files: Record<string, string | Uint8Array | object[]>): string {
  const folder = scratch();
  for (const [name, content] of Object.entries(files))
    writeFileSync(join(folder, name), Array.isArray(content) ? csvOf(content) : content);
  return folder;
}
