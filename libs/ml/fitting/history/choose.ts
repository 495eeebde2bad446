/* What keys and a time add to a chosen pipeline: history features, the hour and the weekday, and the split. */
import { counted } from '../../../core/index.ts';
import { countNulls, DAY_MS } from '../../../frame/index.ts';
import type { SplitSpec, StageSpec } from '../spec.ts';
import { type Candidates, keyFeatures, sqlName } from './features.ts';
import type { KeyColumn, TimeColumn } from './timing.ts';

export interface ChosenHistory {
  /** Cleaning stages that must come first, and the stages that compute the features. */
  readonly first: StageSpec[];
  readonly stages: StageSpec[];
  readonly features: string[];
  readonly split?: Pick<SplitSpec, 'orderBy' | 'groupBy'>;
  readonly notes: string[];
}

export const NO_KEY = 'With no key there are no history features. The time only orders the split';

/** The parts of a time that come round again within the training rows. The year of later records would be new. */
function cyclesOf({ type, covered }: TimeColumn): string[] {
  const hourly = type === 'timestamp' && covered >= 3 * DAY_MS;
  const weekly = type !== 'number' && covered >= 21 * DAY_MS;
  const yearly = type !== 'number' && covered >= 450 * DAY_MS;
  return [...(hourly ? ['hour'] : []), ...(weekly ? ['dayofweek'] : []), ...(yearly ? ['month'] : [])];
}

export function chooseHistory(
  { keys, time }: { keys: readonly KeyColumn[]; time?: TimeColumn },
  candidates: Candidates,
  fresh: (wanted: string) => string,
): ChosenHistory {
  const chosen: ChosenHistory = { first: [], stages: [], features: [], notes: [] };
  const { first, stages, features, notes } = chosen;
  const splitBy = time ?? keys.at(0);
  if (!splitBy) return chosen;

  const by = sqlName(splitBy.name);
  if (time?.isText) first.push({ type: 'WithColumn', columns: { [time.name]: `cast(${by} as timestamp)` } });
  const missing = time ? time.values.filter(Number.isNaN).length : countNulls(keys[0].column);
  if (missing > 0) {
    first.push({ type: 'Filter', trainOnly: true, condition: `${by} is not null` });
    notes.push(`Leaving out ${counted(missing, 'row')} with no ${splitBy.name}`);
  }

  const cycles = time ? cyclesOf(time).map((part) => [fresh(`${time.name}_${part}`), `${part}(${by})`]) : [];
  if (cycles.length > 0) stages.push({ type: 'WithColumn', columns: Object.fromEntries(cycles) });
  features.push(...cycles.map(([name]) => name));

  for (const key of keys) {
    const categories = [...keys.filter((other) => other !== key), ...candidates.categories];
    const own = keyFeatures(key, time, { ...candidates, categories }, fresh);
    stages.push(own.stage);
    features.push(...own.features);
    const added = counted(own.features.length, 'history feature');
    notes.push(`Adding ${added} for each ${key.name}, over the last ${own.scales.join(', ')}`);
  }
  if (keys.length === 0) notes.push(NO_KEY);
  if (!time) notes.push(`With no time, history is in the order of the rows, and the split is by ${splitBy.name}`);
  return { ...chosen, split: time ? { orderBy: time.name } : { groupBy: splitBy.name } };
}
