/* `scoreline models compare`: two versions on the same rows, and whether the difference is more than chance. */
import { counted, formatNumber, quote, ScorelineError, suggest } from '../core/index.ts';
import {
  CONFIDENCE,
  type Difference,
  FEW_OF_A_CLASS,
  findClass,
  isLargerBetter,
  type Model,
  type Outcomes,
  pairedDifferences,
  weightedBinary,
  weightedMulticlass,
  weightedRegression,
} from '../ml/index.ts';

/** A bootstrap of fewer independent rows or groups than this says little. */
export const FEW_GROUPS = 10;

export interface Contender {
  /** `fraud/3`. */
  readonly title: string;
  readonly model: Model;
  readonly outcomes: Outcomes;
}

type Pair<T> = readonly [T, T];

export interface CompareOptions {
  /** The metric that decides. */
  readonly metric?: string;
  /** By default, the first version's. */
  readonly positiveClass?: string;
  /** For each row of the data, the number of its group. NaN for a row that is on its own. */
  readonly groups?: Float64Array;
  readonly seed: number;
  progress?(share: number): void;
}

export interface Comparison {
  /** The rows that both versions measured, and for each version the further rows that only it did. */
  readonly rows: number;
  readonly alone: Pair<number>;
  readonly groups: number;
  readonly positiveClass?: string;
  readonly positives?: number;
  readonly confidence: number;
  readonly resamples: number;
  /** `better` is a version's title, or null where the interval includes 0. */
  readonly metrics: Readonly<Record<string, Difference & { readonly better: string | null }>>;
  readonly verdict: { readonly metric: string; readonly better: string | null; readonly text: string };
}

const refusal = (message: string): ScorelineError => new ScorelineError('BAD_USAGE', message);

/** Throws unless both predict a label of the same kind. */
export function checkComparable(versions: Pair<Omit<Contender, 'outcomes'>>): void {
  const kinds = versions.map(({ title, model: { pipeline, signature, decision } }) => {
    if (pipeline.predictor?.labelCol === undefined || signature.task === 'clustering')
      throw refusal(`${title} predicts no label, so there is nothing to compare it by.`);
    return signature.task === 'regression' ? 'a number' : decision ? 'one of two classes' : 'one of several classes';
  });
  if (kinds[0] !== kinds[1])
    throw refusal(`${versions[0].title} predicts ${kinds[0]}, but ${versions[1].title} predicts ${kinds[1]}.`);
}

function onSharedRows(own: Outcomes, other: Outcomes): Outcomes {
  let at = 0;
  const isShared = Uint8Array.from(own.rows, (row) => {
    while (other.rows[at] < row) at++;
    return Number(other.rows[at] === row);
  });
  const shared = (values: Float64Array): Float64Array => values.filter((_, index) => isShared[index]);
  return {
    rows: shared(own.rows),
    labels: shared(own.labels),
    predictions: shared(own.predictions),
    losses: own.losses && shared(own.losses),
    scores: own.scores?.map(shared),
  };
}

/** Versions may order their classes differently, so a class goes by its name. */
function checkLabels([first, second]: Pair<Contender>, [own, other]: Pair<Outcomes>): void {
  const classes = first.model.signature.classes?.map((name) => findClass(second.model, name));
  const differs = own.labels.findIndex((label, at) => (classes?.[label] ?? label) !== other.labels[at]);
  if (differs >= 0)
    throw refusal(
      `${first.title} and ${second.title} predict different labels: they disagree on that of row ${own.rows[differs] + 1}.`,
    );
}

/** Each version's index of the class. */
function positivesOf(versions: Pair<Contender>, name: string): number[] {
  return versions.map(({ title, model }) => {
    const index = findClass(model, name);
    if (index !== undefined) return index;
    throw refusal(
      `${title} has no class ${quote(name)}. Its classes are ${model.signature.classes?.map(quote).join(' and ')}.`,
    );
  });
}

function numberedGroups(rows: Float64Array, groups?: Float64Array): Int32Array {
  if (!groups) return Int32Array.from(rows, (_, at) => at);
  const numbers = new Map<number, number>();
  return Int32Array.from(rows, (row) => {
    const group = Number.isNaN(groups[row]) ? -1 - row : groups[row];
    if (!numbers.has(group)) numbers.set(group, numbers.size);
    return Number(numbers.get(group));
  });
}

function countDistinct(groups: Int32Array): number {
  return groups.toSorted().reduce((count, group, at, all) => count + Number(group !== all[at - 1]), 0);
}

/** By default the ranking decides. Versions that rank alike can still differ in their thresholds. */
function decidingMetric(metrics: Comparison['metrics'], wanted?: string): string {
  const names = Object.keys(metrics);
  if (wanted !== undefined && !names.includes(wanted))
    throw refusal(`--metric: these versions have no ${quote(wanted)} on these rows. ${suggest(wanted, names)}`);
  const usual = ['positiveAreaUnderPR', 'positiveF1', 'accuracy', 'rmse'].filter((name) => names.includes(name));
  return wanted ?? usual.find((name) => metrics[name].interval.some((end) => end !== 0)) ?? usual[0] ?? names[0];
}

function verdictOf(versions: Pair<Contender>, metrics: Comparison['metrics'], metric: string, isThin: boolean): string {
  const [first, second] = versions.map(({ title }) => title);
  const { better, difference, interval } = metrics[metric];
  if (Object.values(metrics).every((own) => own.interval.every((end) => end === 0)))
    return `${first} and ${second} measure the same on these rows.`;
  const range = `${100 * CONFIDENCE}% interval ${interval.map(formatNumber).join(' to ')}`;
  const change = `${second}'s ${metric} is ${formatNumber(Math.abs(difference))} ${difference < 0 ? 'lower' : 'higher'} (${range}).`;
  if (isThin) return `There are too few rows to tell which is better. ${change}`;
  if (better === null) return `Neither is clearly better: the difference could be chance. ${change}`;
  const others = Object.keys(metrics).filter((name) => ![null, better].includes(metrics[name].better));
  const loser = better === first ? second : first;
  return `${better} is better than ${loser}. ${change}${others.length > 0 ? ` But ${loser} has the better ${others.join(', ')}.` : ''}`;
}

export function compareVersions(versions: Pair<Contender>, options: CompareOptions): Comparison {
  const [first, second] = versions;
  const shared = [
    onSharedRows(first.outcomes, second.outcomes),
    onSharedRows(second.outcomes, first.outcomes),
  ] as const;
  const rows = shared[0].rows.length;
  if (rows === 0)
    throw new ScorelineError('BAD_FILE', `No row could be measured by both ${first.title} and ${second.title}.`);
  checkLabels(versions, shared);

  const { decision, signature } = first.model;
  if (options.positiveClass !== undefined && !decision) throw refusal('--positive needs models of two classes.');
  const positives =
    decision && positivesOf(versions, options.positiveClass ?? signature.classes?.[decision.positive] ?? '');
  const measures = shared.map((own, index) => {
    if (positives) return weightedBinary(own, positives[index]);
    return signature.classes ? weightedMulticlass(own) : weightedRegression(own);
  });
  const groups = numberedGroups(shared[0].rows, options.groups);
  const sides = positives
    ? [true, false].map((wanted) => groups.filter((_, at) => (shared[0].labels[at] === positives[0]) === wanted))
    : [groups];
  const evidence = Math.min(...sides.map(countDistinct));
  const isThin = evidence < (positives ? FEW_OF_A_CLASS : FEW_GROUPS);
  const { differences, resamples } = pairedDifferences(
    measures,
    { groups, evidence, seed: options.seed },
    options.progress,
  );

  const metrics = Object.fromEntries(
    Object.entries(differences).map(([name, own]) => {
      const [low, high] = own.interval;
      const isClear = !isThin && (low > 0 || high < 0);
      return [name, { ...own, better: isClear ? versions[Number(low > 0 === isLargerBetter(name))].title : null }];
    }),
  );
  const metric = decidingMetric(metrics, options.metric);
  const alone = [first.outcomes.rows.length - rows, second.outcomes.rows.length - rows] as const;
  const gaps = alone.flatMap((count, index) =>
    count > 0 ? ` This leaves out ${counted(count, 'row')} that only ${versions[index].title} scores.` : [],
  );
  return {
    rows,
    alone,
    groups: countDistinct(groups),
    ...(positives && { positiveClass: signature.classes?.[positives[0]], positives: sides[0].length }),
    confidence: CONFIDENCE,
    resamples,
    metrics,
    verdict: {
      metric,
      better: metrics[metric].better,
      text: verdictOf(versions, metrics, metric, isThin) + gaps.join(''),
    },
  };
}
