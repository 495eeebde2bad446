import { convertColumn, type Frame, isScalar, type NamedColumn, Verdicts } from '../../frame/index.ts';
import { isHidden } from '../enrichment.ts';
import type { Sessions } from '../inference.ts';
import { timingLookups, trainingLookups } from '../lookups.ts';
import { atOnce } from '../pipeline/passes.ts';
import { Pipeline, stageTitle, type TypedColumn } from '../pipeline/pipeline.ts';
import { columnsToFit, dataColumnOf, NameSet } from '../pipeline/prune.ts';
import { type FitOptions, fitStages, located, throwFirstFailure } from './fit.ts';
import { learns, type StageSpec, wiringOf } from './spec.ts';

function typesOf(data: Frame): TypedColumn[] {
  return data.columns.flatMap(([name, column]) =>
    isScalar(column) && !isHidden(name) ? { name, type: column.type === 'json' ? 'string' : column.type } : [],
  );
}

export interface Enriched {
  readonly frame: Frame;
  /** Marks the rows that are dropped or fail on the way, whose hidden values mean nothing. */
  readonly verdicts: Verdicts;
}

interface EnrichOptions extends FitOptions {
  readonly sessions?: Sessions;
}

/** Adds one stage's hidden columns. It waits only for inference. */
function enrichStage(
  specs: readonly StageSpec[],
  index: number,
  { frame, verdicts }: Enriched,
  train: Int32Array,
  { sessions, ...options }: EnrichOptions,
): Frame | Promise<Frame> {
  const wirings = specs.map(wiringOf);
  const upTo = wirings.slice(0, index + 1);
  const read = new NameSet(columnsToFit(upTo));
  for (const { imported } of specs.slice(0, index + 1)) read.add(imported?.inputs?.map(({ name }) => name) ?? []);
  // DropNull and FillNull name no columns before they are fitted, and may need any.
  const needsAll = upTo.some(({ derives, filtersOn }) => derives.length === 0 && !filtersOn);
  const used = needsAll ? frame : frame.select(frame.names.filter((name) => read.has(name) || isHidden(name)));
  const locateRow = (row: number): string => options.locateRow?.(train[row]) ?? `row ${train[row] + 1}`;
  const { stages, rows } = fitStages(specs.slice(0, index + 1), used.take(train), {
    ...options,
    warn: undefined,
    locateRow,
    skipLastTransform: true,
  });

  // An imported model's own lookups use the rows that it saved.
  const timed = timingLookups(stages, (table) => options.tables?.has(table) ?? true);
  const pipeline = new Pipeline(timed, typesOf(frame), wirings.slice(index + 1));
  const supplies = pipeline.passes.flatMap(({ pass }) => pass.supplies);
  const { enrich } = pipeline.compile(supplies, 'evaluate');
  const stage = options.locateStage?.(index);
  const context = { ...pipeline.wholeDataContext(), ...trainingLookups(options), sessions };
  const checked = (enriched: Frame): Frame => {
    const reaching = verdicts.take(rows.map((row) => train[row]));
    const places = { stage, title: stageTitle(index, specs[index]), locateRow: (row: number) => locateRow(rows[row]) };
    located(places, () => throwFirstFailure(reaching));
    return enriched;
  };
  const enriched = located({ stage }, () => enrich(frame, verdicts, context));
  return enriched instanceof Promise ? enriched.then(checked) : checked(enriched);
}

/**
 * Adds the hidden columns of every window and lookup, for all rows at once: a held-out row has the history that it would have
 * in a stream. The stages before a window are fitted on the rows of `train` alone. A training row that fails ends the training.
 */
export function enrichForTraining(
  specs: readonly StageSpec[],
  data: Frame,
  train: Int32Array,
  options: FitOptions = {},
): Enriched {
  const verdicts = new Verdicts(data.length);
  let frame = data;
  for (const [index, { enriched }] of specs.map(wiringOf).entries())
    if (enriched) frame = atOnce(enrichStage(specs, index, { frame, verdicts }, train, options));
  return { frame, verdicts };
}

/** As {@link enrichForTraining}, for any stages. Inference is run only if a later stage needs its results for every row. */
export async function enrichForTrainingAsync(
  specs: readonly StageSpec[],
  data: Frame,
  train: Int32Array,
  options: EnrichOptions,
): Promise<Enriched> {
  const verdicts = new Verdicts(data.length);
  const lastNeeding = specs.findLastIndex((spec) => learns(spec) || wiringOf(spec).enriched === 'lookup');
  let frame = data;
  for (const [index, { enriched }] of specs.map(wiringOf).entries())
    if (enriched && (enriched !== 'inference' || index < lastNeeding))
      frame = await enrichStage(specs, index, { frame, verdicts }, train, options);
  return { frame, verdicts };
}

/** JSON has no type for times. Left as text, an event time would be parsed at every use, and `unix_timestamp` would give null. */
export function withEventTimes(specs: readonly StageSpec[], data: Frame): Frame {
  const wirings = specs.map(wiringOf);
  const names = wirings.flatMap(({ times = [] }, index) =>
    times.flatMap((name) => dataColumnOf(wirings, index, name) ?? []),
  );
  const times = new NameSet(names);
  return data.with(
    data.columns.flatMap(([name, column]): NamedColumn[] => {
      if (!times.has(name) || column.type !== 'string') return [];
      const verdicts = new Verdicts(data.length);
      const converted = convertColumn(name, column, 'timestamp', verdicts);
      return verdicts.failed === 0 ? [[name, converted]] : [];
    }),
  );
}
