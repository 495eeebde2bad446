import { convertColumn, type Frame, isScalar, type NamedColumn, Verdicts } from '../../frame/index.ts';
import { isHidden } from '../enrichment.ts';
import { timingLookups, trainingLookups } from '../lookups.ts';
import { atOnce } from '../pipeline/passes.ts';
import { Pipeline, stageTitle, type TypedColumn } from '../pipeline/pipeline.ts';
import { columnsToFit, NameSet } from '../pipeline/prune.ts';
import { dataColumnOf } from '../pipeline/windows.ts';
import { type FitOptions, fitStages, located, throwFirstFailure } from './fit.ts';
import { type StageSpec, wiringOf } from './spec.ts';

function typesOf(data: Frame): TypedColumn[] {
  return data.columns.flatMap(([name, column]) =>
    isScalar(column) && !isHidden(name) ? { name, type: column.type === 'json' ? 'string' : column.type } : [],
  );
}

/**
 * Adds the hidden columns of every window and lookup, for all rows at once: a held-out row has the history that it would have
 * in a stream. The stages before a window are fitted on the rows of `train` alone. `verdicts` marks the rows that are dropped
 * or fail on the way, whose hidden values mean nothing. A training row that fails ends the training.
 */
export function enrichForTraining(
  specs: readonly StageSpec[],
  data: Frame,
  train: Int32Array,
  options: FitOptions = {},
): { frame: Frame; verdicts: Verdicts } {
  const wirings = specs.map(wiringOf);
  const verdicts = new Verdicts(data.length);
  let frame = data;
  for (const [index, { enriched }] of wirings.entries()) {
    if (!enriched) continue;
    const upTo = wirings.slice(0, index + 1);
    const read = new NameSet(columnsToFit(upTo));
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

    const pipeline = new Pipeline(timingLookups(stages), typesOf(data), wirings.slice(index + 1));
    const supplies = pipeline.passes.flatMap(({ pass }) => pass.supplies);
    const { enrich } = pipeline.compile(supplies, 'evaluate');
    const stage = options.locateStage?.(index);
    const context = { ...pipeline.wholeDataContext(), ...trainingLookups(options) };
    frame = located({ stage }, () => atOnce(enrich(frame, verdicts, context)));
    const reaching = verdicts.take(rows.map((row) => train[row]));
    const places = { stage, title: stageTitle(index, specs[index]), locateRow: (row: number) => locateRow(rows[row]) };
    located(places, () => throwFirstFailure(reaching));
  }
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
