import { quote, ScorelineError } from '../../../../core/index.ts';
import {
  type Column,
  type ColumnType,
  columnOfRows,
  convertColumn,
  type FoundRows,
  type Frame,
  isNumeric,
  isScalar,
  type NamedColumn,
  nameKey,
  showKey,
  type Table,
  type TableShape,
  tableKeys,
  type Verdicts,
} from '../../../../frame/index.ts';
import type { EnrichContext, LookupCount, LookupPass } from '../../../enrichment.ts';

export interface Join {
  readonly shape: TableShape;
  /** The record's columns that hold the key, and the one that holds its time. */
  readonly on: readonly string[];
  readonly time: string | undefined;
  /** The hidden name of each of the shape's columns. */
  readonly supplies: readonly string[];
  /** Absent if the model was saved without the rows. */
  readonly saved: Table | undefined;
}

type Keys = readonly (string | null)[];

const isNumber = (type: ColumnType): boolean => type === 'long' || type === 'double';

function keyColumn(frame: Frame, name: string): Column {
  const column = frame.column(name);
  if (isScalar(column)) return column;
  throw new ScorelineError('WRONG_TYPE', `${quote(name)} is a vector, which cannot be a key`);
}

/** Each row's time, in the unit of the table's own. A row with a key and no time fails. */
function timesOf({ time, shape }: Join, table: Table, frame: Frame, keys: Keys, verdicts: Verdicts): Float64Array {
  const { asOf } = table.shape;
  if (time === undefined || !asOf) {
    const advice = "Name the column that holds each record's time in this stage's asOf";
    throw new ScorelineError('BAD_SPEC', `The table ${quote(shape.name)} has history. ${advice}`);
  }
  const given = frame.column(time);
  if (isNumber(given.type) !== isNumber(asOf.type)) {
    const [own, theirs] = isNumber(given.type) ? ['a number', 'a time'] : ['not a number', 'a number'];
    const problem = `${quote(time)} is ${own}, but ${quote(asOf.name)} in the table ${quote(shape.name)} is ${theirs}`;
    throw new ScorelineError('WRONG_TYPE', `${problem}. Convert one of them, so that they can be compared`);
  }
  const times = isNumeric(given) ? given : convertColumn(time, given, 'timestamp', verdicts);
  if (!isNumeric(times)) throw new TypeError('A time was converted to text');
  for (const [row, key] of keys.entries())
    if (key !== null && Number.isNaN(times.values[row]))
      verdicts.fail(row, 'NULL_VALUE', `${quote(time)} is missing, so the table cannot be read as of that time`);
  return times.values;
}

/** Fails the rows that hit a row which cannot be read, and counts the others. */
function judge(shape: TableShape, keys: Keys, found: FoundRows, verdicts: Verdicts): LookupCount {
  let [lookups, misses] = [0, 0];
  let missedKey: string | undefined;
  for (const [row, key] of keys.entries()) {
    if (!verdicts.isLive(row)) continue;
    lookups++;
    const hit = found[row];
    if (!hit) {
      misses++;
      if (key !== null) missedKey ??= showKey(key, shape);
    } else if (!Array.isArray(hit))
      verdicts.fail(row, hit.code, `The table ${quote(shape.name)}, key ${showKey(key ?? '', shape)}: ${hit.message}`);
  }
  return { table: shape.name, lookups, misses, missedKey };
}

export function noTable({ name }: TableShape): ScorelineError {
  const advice = "Bind it with a stream's tables, the API's --tables, or --table on the command line";
  return new ScorelineError('NO_TABLE', `The table ${quote(name)} was too large to be saved in the model. ${advice}`);
}

/** Joins each live row to its row of the table that the context binds, or else of the one in the model. */
export function runJoin(
  join: Join,
  ...[frame, verdicts, context]: Parameters<LookupPass['run']>
): ReturnType<LookupPass['run']> {
  const { shape, on, supplies } = join;
  const table = context.tableFor?.(shape) ?? join.saved;
  if (!table && !context.dryRun) throw noTable(shape);
  const keys = tableKeys(on.map((name) => keyColumn(frame, name)));
  for (let row = 0; verdicts.live < keys.length && row < keys.length; row++)
    if (!verdicts.isLive(row)) keys[row] = null;

  const finish = (found: FoundRows): NamedColumn[] => {
    report(judge(shape, keys, found, verdicts), context);
    // In training, one table holds the columns of all the stages that read it.
    const names = (table?.shape ?? shape).columns.map(({ name }) => nameKey(name));
    return shape.columns.map(({ name, type }, index) => [
      supplies[index],
      columnOfRows(found, names.indexOf(nameKey(name)), type),
    ]);
  };
  if (!table) return finish(keys.map(() => undefined));
  const found = table.findAsOf?.(keys, timesOf(join, table, frame, keys, verdicts)) ?? table.find(keys);
  return found instanceof Promise ? found.then(finish) : finish(found);
}

function report(count: LookupCount, { replaying, onLookup }: EnrichContext): void {
  if (!replaying) onLookup?.(count);
}
