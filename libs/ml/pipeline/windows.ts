import { createHash } from 'node:crypto';
import { type FieldRequest, type Frame, isScalarType, nameKey, type Verdicts } from '../../frame/index.ts';
import {
  compileEventTime,
  HISTORY_FORMAT,
  type History,
  partitionColumnsOf,
  type TimelinePlan,
} from '../../sql/index.ts';
import { shownName, type WindowPass } from '../enrichment.ts';
import { historyFor, inputsOf } from './passes.ts';
import type { Pipeline, TypedColumn } from './pipeline.ts';
import { dataColumnOf, NameSet, prune } from './prune.ts';

export interface EventTime {
  readonly reads: readonly FieldRequest[];
  /** NaN where a record has none. */
  evaluate(frame: Frame, verdicts: Verdicts): Float64Array;
}

/** What a caller must know to keep the history of a model with windows. */
export interface ModelWindows {
  /** The columns that are computed from history, and the hidden names that an enriched frame has them under. */
  readonly features: readonly TypedColumn[];
  readonly hidden: readonly string[];
  /** Models with the same fingerprint compute the same features from the same records, and so can share a history. */
  readonly fingerprint: string;
  /** The columns of the data by which every window is partitioned. */
  readonly keyColumns: readonly string[];
  /** The first ORDER BY, if it can be computed from a record alone. */
  readonly eventTime?: EventTime;
  /** In the unit of `eventTime`: older records make no difference. Absent if any record may. */
  readonly lookBack?: number;
  newHistory(): History;
}

interface Placed {
  readonly index: number;
  readonly pass: WindowPass;
}

function keyColumnsOf(pipeline: Pipeline, placed: readonly Placed[]): string[] {
  const [first, ...others] = placed.flatMap(({ index, pass }) =>
    pass.features.timelines.map((timeline) =>
      partitionColumnsOf(timeline)
        .filter((name) => pass.prepare([name]).computed.length === 0)
        .flatMap((name) => dataColumnOf(pipeline.wirings, index, name) ?? []),
    ),
  );
  return first.filter((name) => others.every((own) => new NameSet(own).has(name)));
}

/** A column's type, and those of its conventions under which one record could give another value. */
function readingOf({ name, type, conventions = {} }: TypedColumn): string {
  const { decimal, dateOrder, epochUnit } = conventions;
  return [nameKey(name), type, decimal === 'comma' && decimal, dateOrder, epochUnit].filter(Boolean).join(':');
}

/** Hashes the windows, and whatever decides their inputs: filters, the stages that feed them, and the columns' types. */
function fingerprintOf({ stages, wirings, columns }: Pipeline, placed: readonly Placed[]): string {
  const hash = createHash('sha256').update(String(HISTORY_FORMAT));
  for (const { index, pass } of placed) {
    const { steps, feeds, untouched } = prune(wirings.slice(0, index), inputsOf(pass), 'score');
    const read = new NameSet([...feeds, ...untouched]);
    const types = columns.filter(({ name }) => read.has(name)).map(readingOf);
    const before = steps.map((step) => [stages[step.index].type, stages[step.index].params, stages[step.index].state]);
    const parts = [types.sort(), before, pass.prepare(pass.columns).signature, pass.features.signature];
    hash.update(JSON.stringify(parts, (_, value) => (typeof value === 'bigint' ? String(value) : value)));
  }
  return hash.digest('hex').slice(0, 24);
}

function eventTimeOf(pipeline: Pipeline, { index, pass }: Placed, timeline: TimelinePlan): EventTime | undefined {
  const time = compileEventTime(timeline);
  const preparation = pass.prepare(time.columns);
  const program = pipeline.compileBefore(index, preparation.from);
  return (
    program && {
      reads: program.reads,
      evaluate: (frame, verdicts) => time.evaluate(preparation.run(program.run(frame, verdicts), verdicts), verdicts),
    }
  );
}

/** Undefined for a pipeline with no windows. */
export function windowsOf(pipeline: Pipeline): ModelWindows | undefined {
  const placed = pipeline.passes.flatMap(({ index, pass }) => (pass.kind === 'windows' ? { index, pass } : []));
  if (placed.length === 0) return undefined;
  const passes = placed.map(({ pass }) => pass);
  const hidden = passes.flatMap(({ supplies }) => supplies);
  const probed = pipeline.probe(hidden);

  const timelines = placed.flatMap((own) => own.pass.features.timelines.map((timeline) => ({ own, timeline })));
  const ordered = timelines.find(({ timeline }) => timeline.orderBy.length > 0);
  const eventTime = ordered && eventTimeOf(pipeline, ordered.own, ordered.timeline);
  const oneTime = new Set(timelines.map(({ timeline }) => timeline.timeSignature)).size === 1;
  // A window over another window's values reaches back as far as both together.
  const lookBack = passes
    .map(({ features }) => Math.max(...features.timelines.map((own) => own.lookBack + own.lateness)))
    .reduce((sum, reach) => sum + reach);

  return {
    features: hidden.map((name) => {
      const { type } = probed.column(name);
      return { name: shownName(name), type: isScalarType(type) ? type : 'string' };
    }),
    hidden,
    fingerprint: fingerprintOf(pipeline, placed),
    keyColumns: keyColumnsOf(pipeline, placed),
    eventTime,
    lookBack: eventTime && oneTime && Number.isFinite(lookBack) ? lookBack : undefined,
    newHistory: () => historyFor(passes),
  };
}
