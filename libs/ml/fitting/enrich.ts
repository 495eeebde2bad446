import { type Frame, isScalar, Verdicts } from '../../frame/index.ts';
import { isHidden } from '../enrichment.ts';
import { atOnce } from '../pipeline/passes.ts';
import { Pipeline, stageTitle, type TypedColumn } from '../pipeline/pipeline.ts';
import { columnsToFit, NameSet } from '../pipeline/prune.ts';
import { type FitOptions, fitStages, located, throwFirstFailure } from './fit.ts';
import { resolveStage, type StageSpec } from './spec.ts';
import type { Sides } from './split.ts';

function typesOf(data: Frame): TypedColumn[] {
  return data.columns.flatMap(([name, column]) =>
    isScalar(column) && !isHidden(name) ? { name, type: column.type === 'json' ? 'string' : column.type } : [],
  );
}

/**
 * Adds the hidden columns of every window and lookup, for all rows at once: a held-out row has the history that it would have
 * in a stream. The stages before a window are fitted on the training rows alone. Rows that they drop leave both sides.
 */
export function enrichForTraining(
  specs: readonly StageSpec[],
  data: Frame,
  sides: Sides<Int32Array>,
  options: FitOptions = {},
): { frame: Frame; sides: Sides<Int32Array> } {
  const wirings = specs.map(resolveStage).map(({ stage, params }) => stage.wiring(params));
  const verdicts = new Verdicts(data.length);
  let frame = data;
  let { train, test } = sides;
  for (const [index, { enriched }] of wirings.entries()) {
    if (!enriched) continue;
    const upTo = wirings.slice(0, index + 1);
    const read = new NameSet(columnsToFit(upTo));
    // DropNull and FillNull name no columns before they are fitted, and may need any.
    const needsAll = upTo.some(({ derives, filtersOn }) => derives.length === 0 && !filtersOn);
    const used = needsAll ? frame : frame.select(frame.names.filter((name) => read.has(name) || isHidden(name)));
    const rows = train;
    const { stages } = fitStages(specs.slice(0, index + 1), used.take(rows), {
      ...options,
      warn: undefined,
      locateRow: (row) => options.locateRow?.(rows[row]) ?? `row ${rows[row] + 1}`,
      skipLastTransform: true,
    });

    const pipeline = new Pipeline(stages, typesOf(data), wirings.slice(index + 1));
    const supplies = pipeline.passes.flatMap(({ pass }) => pass.supplies);
    const { enrich } = pipeline.compile(supplies, 'evaluate');
    const own = verdicts.copy();
    const places = { stage: options.locateStage?.(index), locateRow: options.locateRow };
    frame = located(places, () => atOnce(enrich(frame, own, pipeline.wholeDataContext())));
    // A held-out row may have a category that the training rows lack. It is left out, as it would fail in a stream.
    for (const [row, { code }] of own.failures()) if (code === 'UNSEEN_CATEGORY') verdicts.drop(row);
    verdicts.adopt(own, (row) => row);
    located({ ...places, title: stageTitle(index, specs[index]) }, () => throwFirstFailure(verdicts));
    [train, test] = [train, test].map((side) => side.filter((row) => verdicts.isLive(row)));
  }
  return { frame, sides: { train, test } };
}
