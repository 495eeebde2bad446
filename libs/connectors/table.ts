import type { z } from 'zod';
import {
  cellAt,
  type Frame,
  isScalar,
  type Table,
  type TableRow,
  type TableShape,
  type Verdicts,
} from '../frame/index.ts';
import type { Connector, ConnectorContext } from './connector.ts';

/** Times are in milliseconds since 1970. */
export interface TableHealth {
  /** What is held in memory. Absent for a table that is asked for each batch. */
  readonly held?: { readonly rows: number; readonly bytes: number };
  /** When the table was last known to be the same as its source. Absent if it always is. */
  readonly currentAt?: number;
  /** When its source last changed, if that is known. */
  readonly changedAt?: number;
  /** Standing warnings, each worded to follow the table's name. */
  readonly problems: readonly string[];
}

/**
 * The rows of a table that changes, in one shape. `find` throws a retriable error while the table is away, and never gives a miss
 * in its place. After any other error the table is not used again. Calls may overlap.
 */
export interface LiveTable extends Table {
  health(): TableHealth;
}

export interface TableContext extends Omit<ConnectorContext, 'name'> {
  /** Aborted when the table is to be closed, which may be before it has opened, and always is after `open` has failed. */
  readonly closed: AbortSignal;
}

export interface TableConnector<Schema extends Connector['schema'] = Connector['schema']> extends Connector<Schema> {
  /** Throws if the environment lacks what the spec names. It reaches no server. */
  checkSettings?(spec: z.output<Schema>, env: NodeJS.ProcessEnv): void;
  /** Resolves once every row that the source has now can be found. After a retriable error it is called again. */
  open(spec: z.output<Schema>, shape: TableShape, context: TableContext): Promise<LiveTable>;
}

export const defineTable = <S extends Connector['schema']>(table: TableConnector<S>): TableConnector<S> => table;

/** Gives each row of a decoded batch as a table holds it. */
export function rowReader({ columns }: TableShape, frame: Frame, verdicts: Verdicts): (row: number) => TableRow {
  const values = columns.map(({ name }) => frame.column(name)).filter(isScalar);
  return (row) => verdicts.failure(row) ?? values.map((column) => cellAt(column, row));
}
