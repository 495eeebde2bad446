import { type Logger, quote, ScorelineError } from '../../core/index.ts';
import { type Column, countNulls, type Frame, isText, lengthOf, nameKey } from '../../frame/index.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';
import { surveyNumbers } from './cells.ts';
import type { Database, NewColumn, Table, TableColumn, TableName } from './database.ts';
import { Refused, type Session } from './session.ts';

/** Names match without regard to case, since PostgreSQL folds the unquoted names in a team's own `CREATE TABLE`. */
export function columnNamed({ columns }: Table, name: string): TableColumn | undefined {
  const key = nameKey(name);
  return columns.find((column) => column.name === name) ?? columns.find((column) => nameKey(column.name) === key);
}

export const hasValues = (column: Column): boolean => countNulls(column) < lengthOf(column);

/** Creates the table, and keeps a table that it created in step with the results. */
export class Layout {
  readonly #session: Session;
  readonly #table: TableName;
  readonly #logger: Logger;
  /** For messages. */
  readonly name: string;

  constructor(session: Session, table: TableName, logger: Logger) {
    this.#session = session;
    this.#table = table;
    this.#logger = logger;
    this.name = `table ${quote(table.join('.'))}`;
  }

  /** The table as it is now. It is read for each batch, since another scorer or the team may have altered it. */
  async describe(): Promise<Table | undefined> {
    const table = await this.#session.run((database) => database.describe(this.#table));
    if (!table || table.keyed) return table;
    throw new ScorelineError(
      'BAD_SPEC',
      `The ${this.name} in ${this.#session.name} needs a column "id" that is its primary key, or unique by itself, so that a record is never written twice. Add one, or let the sink create the table.`,
    );
  }

  /** The table, once it has all the columns for these values that it can be given. */
  async fit(values: Frame): Promise<Table> {
    let table = await this.describe();
    if (!table) {
      const columns = this.#missing(values, undefined);
      // If the columns are too many for the database, the table gets as many as fit, below.
      for (const first of [columns, []])
        if (await this.#change(`Created the ${this.name}`, (database) => database.create(this.#table, first))) break;
      table = await this.#described();
    }
    if (!table.own) return table;
    const [missing, narrow] = [this.#missing(values, table), await this.#tooNarrow(values, table)];
    // One at a time, so that a column which another scorer has just added does not fail the rest.
    for (const column of missing) {
      const done = `Added the column ${quote(column.name)} to the ${this.name}`;
      if (!(await this.#change(done, (database) => database.addColumn(this.#table, column)))) break;
    }
    for (const column of narrow) {
      const done = `Widened the column ${quote(column.name)} of the ${this.name} to hold fractions`;
      await this.#change(done, (database) => database.changeColumn(this.#table, column));
    }
    return missing.length + narrow.length > 0 ? this.#described() : table;
  }

  /** Why the table has no column of this name, and what to do. */
  explainMissing(table: Table, name: string): string {
    const lacks = `The ${this.name} has no column ${quote(name)}`;
    if (!table.own)
      return `${lacks}, and the sink alters only a table that it created. Add the column, or choose the columns with select.`;
    const reason = this.#refuseName(name);
    if (reason) return `${lacks}, and cannot have one: ${reason}. Rename it with select.`;
    return `${lacks}, and it could not be added. A table gets at most ${CONNECTOR_LIMITS.tableColumns.max} columns, or as many as the database allows: choose them with select.`;
  }

  #refuseName(name: string): string | undefined {
    if (name === '' || /[\0\p{Surrogate}]/u.test(name)) return 'a name must be text, and not empty';
    return this.#session.driver.refuseName(name);
  }

  /** A column of nulls alone waits for its first value, since its type is only a guess until then. */
  #missing(values: Frame, table: Table | undefined): NewColumn[] {
    const room = CONNECTOR_LIMITS.tableColumns.max - (table?.columns.length ?? 1);
    const missing = values.columns
      .filter(([name]) => !(table && columnNamed(table, name)) && !this.#refuseName(name))
      .filter(([, column]) => hasValues(column) || (isText(column) && column.declared))
      .map(([name, column]) => this.#newColumn(name, column));
    // One record with thousands of fields must not use up the room that later ones need.
    return table && missing.length > room ? [] : missing.slice(0, room);
  }

  #newColumn(name: string, column: Column): NewColumn {
    if (column.type === 'double' && column.exact?.size) return { name, type: 'decimal' };
    return { name, type: column.type === 'vector' ? 'json' : column.type };
  }

  /** JSON does not tell 10 from 10.0, so a column of amounts may have been whole numbers until now. */
  async #tooNarrow(values: Frame, table: Table): Promise<NewColumn[]> {
    const narrow: NewColumn[] = [];
    for (const [field, cells] of values.columns) {
      const column = columnNamed(table, field);
      if (!column?.widenable) continue;
      const { name } = column;
      const { fractions, unsafe } = surveyNumbers(cells, this.#session.driver);
      if (!fractions) continue;
      const exact = unsafe || (await this.#session.run((database) => database.hasUnsafeIntegers(this.#table, name)));
      narrow.push({ name, type: exact ? 'decimal' : 'double' });
    }
    return narrow;
  }

  /** False if the table has no room for the change. The rows that needed it are then refused, and the rest go on. */
  async #change(done: string, statement: (database: Database) => Promise<void>): Promise<boolean> {
    try {
      await this.#session.run(statement);
      this.#logger.info({}, done);
      return true;
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      if (error.problem === 'exists') return true;
      this.#logger.warn({}, `${this.#session.name} refused a change to the ${this.name}: ${error.message}.`);
      return false;
    }
  }

  async #described(): Promise<Table> {
    const table = await this.describe();
    if (table) return table;
    throw new ScorelineError('SINK_FAILED', `The ${this.name} is missing, or its name belongs to something else.`);
  }
}
