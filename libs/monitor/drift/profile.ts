import { type Failure, Random } from '../../core/index.ts';
import {
  type Column,
  convertColumn,
  type Frame,
  isText,
  type NumberColumn,
  nameKey,
  type Scores,
  type TextColumn,
  textAt,
  Verdicts,
} from '../../frame/index.ts';
import { isHidden, type Model, type Sessions, shownName } from '../../ml/index.ts';
import { hashText } from '../hash.ts';
import { MONITOR_LIMITS } from '../limits.ts';
import { type Bins, binCount, createTally } from './bins.ts';
import { keysAndTimes } from './keys-and-times.ts';

export const PROFILE_FORMAT = 1;

const SAMPLE_ROWS = 20_000;
const MAX_RANGES = 10;
const MAX_CATEGORIES = 20;
const MAX_CATEGORY_LENGTH = 200;
/** A bin's share is uncertain by about 1/√rows. With fewer rows than these, that noise alone would look like drift. */
const ROWS_PER_RANGE = 40;
const ROWS_PER_CATEGORY = 20;

export interface FeatureProfile {
  readonly name: string;
  /** For the result of a window or a lookup: the hidden column that holds it. */
  readonly column?: string;
  readonly of: 'input' | 'prediction';
  readonly bins: Bins;
  /** Training rows, by bin. */
  readonly counts: readonly number[];
}

/** How a model's inputs and predictions were distributed in training. It is plain JSON, stored with the version. */
export interface TrainingProfile {
  readonly format: number;
  readonly features: readonly FeatureProfile[];
}

export function predictionColumn(scores: Pick<Scores, 'prediction' | 'predictedLabel'>): Column | undefined {
  return scores.predictedLabel ?? scores.prediction;
}

interface Sample {
  readonly typed: Frame;
  readonly verdicts: Verdicts;
}

function sampleFor({ signature: { inputs }, pipeline: { lists } }: Model, frame: Frame): Sample {
  const sample = sampleOf(frame.select([...inputs.map(({ name }) => name), ...frame.names.filter(isHidden)]));
  const verdicts = new Verdicts(sample.length);
  const typed = sample.with(
    inputs
      .filter(({ name }) => !lists.has(name))
      .map(({ name, type }) => [name, convertColumn(name, sample.column(name), type, verdicts)]),
  );
  return { typed, verdicts };
}

/** `frame` holds the training rows as they were read, before any stage, with the hidden columns of windows and lookups. */
export function profileModel(model: Model, frame: Frame): TrainingProfile {
  const sample = sampleFor(model, frame);
  return profileScored(model, frame, sample, model.plan().score(sample.typed, sample.verdicts));
}

/** As {@link profileModel}, for any model. `failures` are those among the `sampled` rows. */
export async function profileModelAsync(
  model: Model,
  frame: Frame,
  sessions: Sessions,
): Promise<{ profile: TrainingProfile; sampled: number; failures: Failure[] }> {
  const sample = sampleFor(model, frame);
  const { typed, verdicts } = sample;
  const plan = model.plan();
  const scores = plan.score(await plan.enrich(typed, verdicts, { sessions }), verdicts);
  const failures = verdicts.failures().map(([, failure]) => failure);
  return { profile: profileScored(model, frame, sample, scores), sampled: typed.length, failures };
}

function profileScored(model: Model, frame: Frame, sample: Sample, scores: Scores): TrainingProfile {
  const { verdicts } = sample;
  const typed = sample.typed.without(model.pipeline.inference.flatMap(({ supplies }) => supplies));
  const predictions = predictionColumn(scores);
  const rows = [...verdicts.liveRows()];
  if (rows.length === 0) return { format: PROFILE_FORMAT, features: [] };

  const unbinned = keysAndTimes(model, typed);
  const texts = model.pipeline.freeTexts();
  const features = typed.columns.slice(0, MONITOR_LIMITS.features.max).map(([name, column]): FeatureProfile => {
    // Nearly every free text is new, so none counts as an unseen category.
    const whole = texts.has(name) ? undefined : frame.column(name);
    const bins = unbinned.has(nameKey(name)) ? presenceBins(column) : binsFor(column, rows, whole);
    const profile = profileColumn(name, 'input', column, rows, bins);
    if (!isHidden(name)) return profile;
    const shown = shownName(name);
    return { ...profile, name: typed.find(shown) ? `${shown} (computed)` : shown, column: name };
  });
  if (predictions)
    features.push(profileColumn('prediction', 'prediction', predictions, rows, binsFor(predictions, rows)));
  return { format: PROFILE_FORMAT, features };
}

/** Bins that tell only whether a value is missing. */
function presenceBins(column: Column): Bins {
  return isText(column) ? { kind: 'category', categories: [] } : { kind: 'numeric', edges: [] };
}

function sampleOf(frame: Frame): Frame {
  if (frame.length <= SAMPLE_ROWS) return frame;
  const random = new Random(0);
  const step = frame.length / SAMPLE_ROWS;
  return frame.take(Int32Array.from({ length: SAMPLE_ROWS }, (_, i) => Math.floor((i + random.next()) * step)));
}

/** `whole` is the column before sampling: a category that the sample missed was still seen in training. */
function binsFor(column: Column, rows: readonly number[], whole?: Column): Bins {
  switch (column.type) {
    case 'string':
    case 'json': {
      const known = whole && knownCategories(isText(whole) ? whole : column);
      return { kind: 'category', categories: commonCategories(column, rows), known };
    }
    case 'double':
    case 'long':
    case 'boolean':
      return { kind: 'numeric', edges: edgesOf(column, rows) };
    case 'date':
    case 'timestamp':
      // Live times are always later than those in training, so only the share of missing values is watched.
      return { kind: 'numeric', edges: [] };
    case 'vector':
      // The tally counts no rows of a vector, so drift reports leave it out.
      return { kind: 'numeric', edges: [] };
  }
}

function profileColumn(name: string, of: FeatureProfile['of'], column: Column, rows: number[], bins: Bins) {
  const counts = new Float64Array(binCount(bins) + 1);
  createTally(bins)(column, rows, 1, counts, 0);
  return { name, of, bins, counts: [...counts.subarray(0, -1)] } satisfies FeatureProfile;
}

/** Quantile edges between the least and the greatest value. A value common enough to fill a range gets its own. */
function edgesOf(column: NumberColumn, rows: readonly number[]): number[] {
  const values = Float64Array.from(rows, (row) => column.values[row])
    .filter(Number.isFinite)
    .sort();
  if (values.length < ROWS_PER_RANGE) return [];
  const target = Math.max(ROWS_PER_RANGE, values.length / MAX_RANGES);
  // Edges keep clear of the values themselves, which may arrive live rounded to 32 bits.
  const slack = (value: number): number => Math.max(Math.abs(value) * 1e-6, 1e-30);
  const edges = [values[0] - slack(values[0])];
  let rangeStart = 0;
  for (let start = 0, end = 0; start < values.length; start = end) {
    while (values[end] === values[start]) end++;
    if (start === 0 || (start - rangeStart < target && end - start < target)) continue;
    edges.push(values[start - 1] / 2 + values[start] / 2);
    rangeStart = start;
  }
  const greatest = values[values.length - 1];
  return [...edges, greatest + slack(greatest)].filter(Number.isFinite);
}

function commonCategories(column: TextColumn, rows: readonly number[]): string[] {
  const counts = new Map<string, number>();
  for (const row of rows) {
    const text = textAt(column, row);
    if (text !== null && text.length <= MAX_CATEGORY_LENGTH) counts.set(text, (counts.get(text) ?? 0) + 1);
  }
  return [...counts]
    .filter(([, count]) => count >= ROWS_PER_CATEGORY)
    .sort(([, a], [, b]) => b - a)
    .slice(0, MAX_CATEGORIES)
    .map(([text]) => text);
}

function knownCategories({ codes, dictionary }: TextColumn): number[] | undefined {
  const visited = new Uint8Array(dictionary.length);
  const hashes = new Set<number>();
  for (const code of codes) {
    if (code < 0 || visited[code]) continue;
    visited[code] = 1;
    if (hashes.add(hashText(dictionary[code])).size > MONITOR_LIMITS.categories.max) return undefined;
  }
  return [...hashes];
}
