import { z } from 'zod';
import { counted, quote, suggest } from '../core/index.ts';
import { readTable, tableFileSchema } from '../formats/index.ts';
import {
  type FieldRequest,
  type Frame,
  type LoadedTable,
  nameKey,
  type TableColumn,
  type TableShape,
} from '../frame/index.ts';
import { lookupParamsOf, type StageSpec, tableName, windowTimeColumn } from '../ml/index.ts';
import type { TrainContext } from './context.ts';

export const tablesSchema = z
  .record(tableName, tableFileSchema)
  .describe('The files that Lookup stages read, by name.');

/** The part of a pipeline spec that tables concern. */
interface WithTables {
  readonly tables?: z.output<typeof tablesSchema>;
  readonly stages: readonly StageSpec[];
  readonly split: { readonly test: number; readonly orderBy?: string };
}

const lookupsOf = (stages: readonly StageSpec[]) => stages.flatMap((stage) => lookupParamsOf(stage) ?? []);

function defaultTimeOf({ split, stages }: WithTables): string | undefined {
  return split.orderBy ?? windowTimeColumn(stages);
}

/** The rules between `tables` and the Lookup stages. */
export function checkTables(spec: WithTables, context: z.RefinementCtx): void {
  if (context.issues.length > 0) return;
  const refuse = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: 'custom', message, path });
  const tables = new Map(Object.entries(spec.tables ?? {}));
  for (const [index, stage] of spec.stages.entries()) {
    const params = lookupParamsOf(stage);
    if (!params) continue;
    const table = tables.get(params.table);
    if (!table) {
      refuse(`is not in tables. ${suggest(params.table, [...tables.keys()])}`, 'stages', index, 'table');
      continue;
    }
    const key = [table.key].flat();
    if ([params.on].flat().length !== key.length)
      refuse(`must name ${counted(key.length, 'column')}, as the table's key does`, 'stages', index, 'on');
    const keyColumn = params.columns.find((name) => key.map(nameKey).includes(nameKey(name)));
    if (keyColumn !== undefined)
      refuse(
        `names ${quote(keyColumn)}, which is the table's key. The record has that already`,
        'stages',
        index,
        'columns',
      );
    if (table.asOf === undefined && params.asOf !== undefined)
      refuse(`applies only if the table ${quote(params.table)} has asOf too`, 'stages', index, 'asOf');
    if (table.asOf !== undefined && (params.asOf ?? defaultTimeOf(spec)) === undefined)
      refuse(
        `needs each record's time, since the table ${quote(params.table)} has asOf. Name its column in this stage's asOf, or in split.orderBy`,
        'stages',
        index,
      );
  }
  const used = new Set(lookupsOf(spec.stages).map(({ table }) => table));
  for (const name of tables.keys()) if (!used.has(name)) refuse('is not used by any Lookup stage', 'tables', name);
}

/** The stages, with the record's time written into each lookup that needs one and names none. */
function withLookupTimes(spec: WithTables): StageSpec[] {
  return spec.stages.map((stage) => {
    const params = lookupParamsOf(stage);
    const needsTime = params && params.asOf === undefined && spec.tables?.[params.table]?.asOf !== undefined;
    return needsTime ? { ...stage, asOf: defaultTimeOf(spec) } : stage;
  });
}

/** Reads the columns that the stages use from each table. */
async function readTables(
  { tables = {}, stages }: Pick<WithTables, 'tables' | 'stages'>,
  data: Frame,
  { baseDir, signal, warn, progress }: TrainContext,
): Promise<Map<string, LoadedTable>> {
  const loaded = new Map<string, LoadedTable>();
  for (const [name, { key, asOf, ...options }] of Object.entries(tables)) {
    const lookups = lookupsOf(stages).filter(({ table }) => table === name);
    const used = lookups.flatMap(({ columns }) => columns);
    // A CSV file's 007 is read as 7, which would never match the text that the records have.
    const isText = (part: number): boolean =>
      lookups.every(({ on }) => data.find([on].flat()[part])?.type === 'string');
    const request = {
      name,
      key: [key].flat().map((own, part): FieldRequest => ({ name: own, type: isText(part) ? 'string' : undefined })),
      columns: [...new Map(used.map((own) => [nameKey(own), { name: own }])).values()],
      asOf: asOf === undefined ? undefined : { name: asOf },
    };
    const onProgress = (_pass: string, share: number): void => progress?.(`Reading ${name}`, share);
    loaded.set(name, await readTable(options, request, { baseDir, signal, warn, progress: onProgress }));
  }
  return loaded;
}

/** Reads a spec's tables. `stages` are to be fitted in place of the spec's own. */
export async function openLookups(
  spec: WithTables,
  data: Frame,
  context: TrainContext,
): Promise<{ stages: StageSpec[]; tables: Map<string, LoadedTable> }> {
  return { stages: withLookupTimes(spec), tables: await readTables(spec, data, context) };
}

/** Whether a table that was read for one model has what another was trained with. */
export function canStandIn({ shape }: LoadedTable, wanted: TableShape): boolean {
  const keyOf = ({ key, asOf }: TableShape): string => JSON.stringify([key.map(({ name }) => nameKey(name)), !asOf]);
  const has = ({ name, type }: TableColumn): boolean =>
    shape.columns.some(
      (own) => nameKey(own.name) === nameKey(name) && (own.type === type || (own.type === 'long' && type === 'double')),
    );
  return keyOf(shape) === keyOf(wanted) && wanted.columns.every(has);
}
