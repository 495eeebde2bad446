import { compileEventTime, partitionColumnsOf } from '../../sql/index.ts';
import { isHidden } from '../enrichment.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { NameSet, prune } from '../pipeline/prune.ts';
import { resultColumns } from '../pipeline/signature.ts';
import { stageOf } from '../stages/index.ts';

/** The columns of the data that windows are ordered by, and those that serve only as keys of windows and lookups. */
export function windowRoles(pipeline: Pipeline): { keys: string[]; times: string[] } {
  const [keys, times] = [new NameSet(), new NameSet()];
  for (const { index, pass } of pipeline.passes) {
    const sourcesOf = (columns: readonly string[]): string[] => {
      const from = pass.kind === 'windows' ? pass.prepare(columns).from : columns;
      const { feeds, untouched } = prune(
        pipeline.wirings.slice(0, index).map(({ derives, trainOnly }) => ({ derives, trainOnly })),
        from.filter((name) => !isHidden(name)),
        'score',
      );
      return [...feeds, ...untouched];
    };
    if (pass.kind === 'lookup') keys.add(sourcesOf(pass.from));
    if (pass.kind === 'windows')
      for (const timeline of pass.features.timelines) {
        keys.add(sourcesOf(partitionColumnsOf(timeline)));
        if (timeline.orderBy.length > 0) times.add(sourcesOf(compileEventTime(timeline).columns));
      }
  }
  if (keys.list.length > 0) keys.delete(featureSources(pipeline));
  return { keys: keys.list, times: times.list };
}

/** The columns of the data that reach the results other than through a window or a lookup. */
function featureSources(pipeline: Pipeline): string[] {
  const direct = pipeline.stages.map(({ type, params, state }, index) => {
    const { derives, trainOnly, enriched } = pipeline.wirings[index];
    return { derives: (enriched && stageOf(type).enrich?.(params, state).derives) || derives, trainOnly };
  });
  return [...prune(direct, resultColumns(pipeline), 'score').feeds];
}
