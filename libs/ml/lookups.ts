import { counted, quote } from '../core/index.ts';
import type { LoadedTable } from '../frame/index.ts';
import { orderColumnOf } from '../sql/index.ts';
import type { EnrichContext, LookupCount, TableUse } from './enrichment.ts';
import { Pipeline } from './pipeline/pipeline.ts';
import { NameSet, prune, typeSensitiveColumns } from './pipeline/prune.ts';
import { resultColumns } from './pipeline/signature.ts';
import type { Decision } from './servable.ts';
import type { Derivation, FittedStage } from './stage.ts';
import { noTable } from './stages/cleaning/lookup/join.ts';
import { type LookupParams, lookup } from './stages/cleaning/lookup/stage.ts';
import { findStage, isCleaning, stageOf } from './stages/index.ts';

export { tableName } from './stages/cleaning/lookup/stage.ts';

/** A table for each Lookup stage, in order. Two stages may read the same. */
export function tablesOf({ pipeline }: { readonly pipeline: Pipeline }): TableUse[] {
  return pipeline.passes.flatMap(({ pass }) => (pass.kind === 'lookup' ? pass.table : []));
}

/** Throws NO_TABLE if scoring needs a table that is neither saved nor bound. One that only gives the label is not needed. */
export function requireTables(
  { pipeline }: { readonly pipeline: Pipeline },
  isBound: (table: string) => boolean,
): void {
  const needed = new Set(prune(pipeline.wirings, resultColumns(pipeline), 'score').steps.map(({ index }) => index));
  for (const { index, pass } of pipeline.passes) {
    if (pass.kind !== 'lookup' || !needed.has(index)) continue;
    const { shape, savedRows } = pass.table;
    if (savedRows === undefined && !isBound(shape.name)) throw noTable(shape);
  }
}

/** Undefined for any other stage. */
export function lookupParamsOf({ type, id: _id, ...params }: { type: string; id?: string }): LookupParams | undefined {
  return type === lookup.type ? lookup.params.safeParse(params).data : undefined;
}

/** The stages, with each lookup that `isBound` reading the record's time, which a table with history needs. */
export function timingLookups(
  stages: readonly FittedStage[],
  isBound = (_table: string): boolean => true,
): FittedStage[] {
  return stages.map((stage) =>
    stage.type === lookup.type && isBound(lookup.params.parse(stage.params).table)
      ? { ...stage, state: { ...lookup.state.parse(stage.state), timed: true } }
      : stage,
  );
}

/** A pipeline to measure, and what its lookups draw on. */
export interface BoundPipeline {
  readonly pipeline: Pipeline;
  readonly lookups?: EnrichContext;
  /** For two classes. Without it, the positive class is not measured. */
  readonly decision?: Decision;
}

/** A model with tables in place of its saved rows. One that has history is read as of each record's time. */
export function withTables(model: BoundPipeline, lookups: EnrichContext): BoundPipeline {
  const timed = tablesOf(model).flatMap(({ shape }) => (lookups.tableFor?.(shape)?.findAsOf ? shape.name : []));
  if (timed.length === 0) return { pipeline: model.pipeline, lookups, decision: model.decision };
  const { stages, columns } = model.pipeline;
  return {
    pipeline: new Pipeline(
      timingLookups(stages, (name) => timed.includes(name)),
      columns,
    ),
    lookups,
    decision: model.decision,
  };
}

/** As with a model's inputs, a long that is only a feature is read as a double: a table of whole ages may come to hold 54.5. */
export function widenLookups(stages: readonly FittedStage[]): readonly FittedStage[] {
  if (stages.every(({ type }) => type !== lookup.type) || stages.every(({ type }) => isCleaning(type))) return stages;
  const wirings = stages.map(({ type, params, state }) => stageOf(type).wiring(params, state));
  const results = wirings.at(-1)?.derives.map(({ output }) => output) ?? [];
  return stages.map((stage, index) => {
    if (stage.type !== lookup.type) return stage;
    const later = wirings.slice(index + 1);
    const [features, typeSensitive] = [new NameSet(prune(later, results, 'score').feeds), typeSensitiveColumns(later)];
    const state = lookup.state.parse(stage.state);
    const widens = ({ output }: Derivation, column: number): boolean =>
      features.has(output) &&
      !typeSensitive.has(output) &&
      !state.rows?.columns[column].some((cell) => typeof cell === 'string');
    const types = state.types.map((type, column) =>
      type === 'long' && widens(wirings[index].derives[column], column) ? 'double' : type,
    );
    return { ...stage, state: { ...state, types } };
  });
}

/** The first column that a window in these stages is ordered by as it is, with no expression around it. */
export function windowTimeColumn(specs: readonly { type: string; id?: string }[]): string | undefined {
  const passes = specs.flatMap(({ type, id: _id, ...given }) => {
    const stage = findStage(type);
    const params = stage?.params.safeParse(given).data;
    return params && stage?.wiring(params).enriched === 'windows' ? (stage.enrich?.(params, {}).passes ?? []) : [];
  });
  return passes.flatMap((pass) => (pass.kind === 'windows' ? pass.features.timelines.flatMap(orderColumnOf) : []))[0];
}

/** What training gives its lookups. */
export interface TrainingTables extends Pick<EnrichContext, 'onLookup'> {
  readonly tables?: ReadonlyMap<string, LoadedTable>;
}

export function trainingLookups({ tables, onLookup }: TrainingTables): EnrichContext {
  return { tableFor: ({ name }) => tables?.get(name), onLookup };
}

/** More misses than this are likelier to be a mistake in the key than new customers. */
const NEARLY_ALL = 0.9;

/** Adds up lookups and misses by table. */
export class LookupCounts {
  readonly #counts = new Map<string, LookupCount>();

  /** Gives the table's new total. */
  readonly add = ({ table, lookups, misses, missedKey }: LookupCount): LookupCount => {
    const before = this.#counts.get(table);
    const total = {
      table,
      lookups: lookups + (before?.lookups ?? 0),
      misses: misses + (before?.misses ?? 0),
      missedKey: before?.missedKey ?? missedKey,
    };
    this.#counts.set(table, total);
    return total;
  };

  reset(table: string): void {
    this.#counts.delete(table);
  }

  get all(): LookupCount[] {
    return [...this.#counts.values()];
  }

  /** Gives a line for each table: a warning if nearly every lookup missed, and otherwise a note. */
  report({ note, warn }: { note?(message: string): void; warn?(message: string): void }): void {
    for (const count of this.all) (missesNearlyAll(count) ? warn : note)?.(describeLookups(count));
  }
}

export function missesNearlyAll({ lookups, misses }: LookupCount): boolean {
  return misses > NEARLY_ALL * lookups;
}

export function describeLookups(count: LookupCount): string {
  const { table, lookups, misses, missedKey } = count;
  const found = `${misses.toLocaleString('en-US')} of ${counted(lookups, 'lookup')} in ${quote(table)} found no row`;
  if (!missesNearlyAll(count)) return found;
  if (missedKey === undefined) return `${found}, because their keys are null`;
  return `${found}, such as that of the key ${missedKey}. Check that both sides spell keys alike: "007" is not 7`;
}
