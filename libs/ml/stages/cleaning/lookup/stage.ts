import { z } from 'zod';
import { counted, describeLimit, quote, ScorelineError, suggest } from '../../../../core/index.ts';
import {
  type Frame,
  isScalarType,
  type LoadedTable,
  nameKey,
  SCALAR_TYPES,
  type TableColumn,
  type TableShape,
} from '../../../../frame/index.ts';
import { hiddenName } from '../../../enrichment.ts';
import { ML_LIMITS } from '../../../limits.ts';
import { defineStage, type FitContext } from '../../../stage.ts';
import { checkState, columnName } from '../../shared/index.ts';
import { runJoin } from './join.ts';
import { loadRows, savedRowsSchema, saveRows } from './saved-rows.ts';

/** It becomes a metric's label, and part of a flag's value. */
export const tableName = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,63}$/, 'must be a letter, then up to 63 letters, digits, - and _');

const params = z.strictObject({
  table: tableName.describe("The table's name in the spec's `tables`."),
  on: z
    .union([columnName, z.array(columnName).min(1)], { error: 'must be a column, or a list of columns' })
    .describe("The record's column that holds the key, or one for each column of a compound key."),
  columns: z
    .array(columnName)
    .min(1)
    .refine((names) => new Set(names.map(nameKey)).size === names.length, 'names a column twice')
    .describe("The table's columns to add. They are null if it has no row for the key."),
  prefix: z.string().optional().describe('Put before the name of each column that is added, such as `sender_`.'),
  asOf: columnName
    .optional()
    .describe(
      "For a table with history: the record's time. By default, the split's `orderBy` or the windows' ORDER BY.",
    ),
});

const tableColumn = z.strictObject({ name: columnName, type: z.enum(SCALAR_TYPES) });

const state = z.strictObject({
  key: z.array(tableColumn).min(1),
  asOf: tableColumn.optional(),
  types: z.array(z.enum(SCALAR_TYPES)),
  /** Absent if there were too many. */
  rows: savedRowsSchema.optional(),
  /** The join reads each record's time. Never set in a model that is saved, so scoring does not need that column. */
  timed: z.literal(true).optional(),
});

export type LookupParams = z.output<typeof params>;
export type LookupState = z.output<typeof state>;

const keysOf = ({ on }: LookupParams): string[] => [on].flat();
const outputsOf = ({ columns, prefix = '' }: LookupParams): string[] => columns.map((name) => prefix + name);

function inputsOf(own: LookupParams, saved?: LookupState): string[] {
  return saved?.timed && own.asOf !== undefined ? [...keysOf(own), own.asOf] : keysOf(own);
}

function shapeOf({ table, columns }: LookupParams, { key, asOf, types }: LookupState): TableShape {
  return { name: table, key, asOf, columns: columns.map((name, index) => ({ name, type: types[index] })) };
}

function indexIn({ shape }: LoadedTable, name: string): number {
  const names = shape.columns.map((column) => column.name);
  const index = names.map(nameKey).indexOf(nameKey(name));
  if (index >= 0) return index;
  const problem = `The table ${quote(shape.name)} has no column ${quote(name)}`;
  throw new ScorelineError('MISSING_COLUMN', `${problem}. ${suggest(name, names)}`);
}

/** A fold's model is measured and thrown away. Its rows have been joined already, so it needs only their types. */
function stateWithoutTable(own: LookupParams, frame: Frame, { supplied }: FitContext): LookupState {
  const typed = (from: Frame | undefined, name: string): TableColumn => {
    const type = from?.find(name)?.type;
    if (type === undefined) throw new ScorelineError('BAD_SPEC', `There is no table ${quote(own.table)} in tables`);
    return { name, type: isScalarType(type) ? type : 'string' };
  };
  const types = outputsOf(own).map((output) => typed(supplied, hiddenName(output)).type);
  return { key: keysOf(own).map((name) => typed(frame, name)), types };
}

export const lookup = defineStage({
  type: 'Lookup',
  summary: "Adds columns from the row of a [table](tables.md) that has the record's key, as a left join does.",
  params,
  state,
  example: { table: 'colors', on: 'color', columns: ['wavelength', 'mood'] },

  wiring: (own, saved) => ({
    derives: outputsOf(own).map((output) => ({ output, from: inputsOf(own, saved) })),
    fitsOn: own.asOf === undefined ? undefined : [own.asOf],
    identifiers: keysOf(own),
    enriched: 'lookup',
  }),

  fit(frame, own, context): LookupState {
    for (const name of keysOf(own)) frame.column(name);
    if (own.asOf !== undefined && !frame.find(own.asOf)) {
      const advice = "Name the column that holds each record's time, as it is called at this stage, in asOf";
      throw new ScorelineError('MISSING_COLUMN', `There is no column ${quote(own.asOf)} yet. ${advice}`);
    }
    const table = context.tables?.get(own.table);
    if (!table) return stateWithoutTable(own, frame, context);
    const { key, asOf, columns } = table.shape;
    const indexes = own.columns.map((name) => indexIn(table, name));
    const rows = saveRows(table.latest, indexes);
    if (!rows)
      context.warn(
        `The ${counted(table.latest.size, 'row')} of ${quote(own.table)} are over the limit of ${describeLimit(ML_LIMITS.savedTableBytes)}. ` +
          'The model is saved without them, and scores only where that table is bound',
      );
    return { key: [...key], asOf, types: indexes.map((index) => columns[index].type), rows };
  },

  enrich(own, saved) {
    checkState(saved.types.length === own.columns.length, 'there is not one type for each column');
    checkState(saved.key.length === keysOf(own).length, "on does not have a column for each of the table's key");
    const shape = shapeOf(own, saved);
    const outputs = outputsOf(own);
    const supplies = outputs.map(hiddenName);
    const join = { shape, on: keysOf(own), time: own.asOf, supplies, saved: saved.rows && loadRows(saved.rows, shape) };
    return {
      derives: outputs.map((output, index) => ({ output, from: [supplies[index]] })),
      passes: [
        {
          kind: 'lookup',
          supplies,
          from: inputsOf(own, saved),
          table: { shape, savedRows: saved.rows?.keys.length },
          run: (...input) => runJoin(join, ...input),
        },
      ],
    };
  },

  load(own, _saved, wanted) {
    const outputs = outputsOf(own).filter(wanted);
    return (frame) => frame.with(outputs.map((output) => [output, frame.column(hiddenName(output))]));
  },
});
