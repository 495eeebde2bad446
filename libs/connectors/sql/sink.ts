import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { type Failure, hasCode, messageOf, quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { connectionName, duration, durationMs } from '../../spec/index.ts';
import { defineSink, type SinkContext } from '../connector.ts';
import type { Batch, Sink } from '../contract.ts';
import { addressOf } from './address.ts';
import type { Cells, Table, TableName } from './database.ts';
import { type Encoded, encodeRows } from './encode.ts';
import { Layout } from './layout.ts';
import { type Rows, rowsOf } from './rows.ts';
import { Refused, Session } from './session.ts';
import { BatchWriter } from './write.ts';

/** How many of a new origin's ids are looked up, to tell whether its rows replace others. */
const IDS_LOOKED_UP = 200;

const isName = (part: string): boolean => /^[^\0]*[^\0\s]$/.test(part) && Buffer.byteLength(part) <= 63;

const schema = z.strictObject({
  type: z.literal('sql'),
  connection: connectionName,
  table: z
    .string()
    .refine(
      (text) => text.split('.').length <= 2 && text.split('.').every(isName),
      'must be a table or schema.table, with at most 63 bytes in each name',
    )
    .describe('The table, or `schema.table`. It is created if it is missing.'),
  idFrom: z
    .string()
    .min(1)
    .optional()
    .describe("A column of the results whose value is the row's `id`, in place of the record's id."),
  timeout: duration
    .refine((text) => durationMs(text) > 0, 'must be more than 0')
    .default('30s')
    .describe('A statement that takes longer is given up, and tried again on a new connection.'),
});

interface Prepared {
  readonly rows: Rows;
  /** For the table as it was last seen. */
  readonly encoded: Encoded | undefined;
}

/** Upserts each result by its id, so the last write wins, and a batch that is written again leaves each row once. */
class SqlSink implements Sink {
  readonly #session: Session;
  readonly #tableName: TableName;
  readonly #layout: Layout;
  readonly #idFrom: string | undefined;
  readonly #context: SinkContext;
  readonly #prepared = new WeakMap<Batch, Prepared>();
  readonly #refused = new WeakMap<Batch, ReadonlyMap<number, Failure>>();
  /** The columns that results have had, by `nameKey`. */
  readonly #filled = new Set<string>();
  readonly #warned = new Set<string>();
  /** The origins of the last batch, with their identities. */
  #origins = new Set<string>();
  #table: Table | undefined;
  #progressed = false;
  #stopping = false;

  constructor(session: Session, { table, idFrom }: z.output<typeof schema>, context: SinkContext) {
    this.#session = session;
    this.#tableName = table.split('.');
    this.#layout = new Layout(session, this.#tableName, context.logger);
    this.#idFrom = idFrom;
    this.#context = context;
  }

  /** A wrong login or table shows at once. An outage is ridden out, as it is later. */
  async open(): Promise<void> {
    try {
      this.#table = await this.#layout.describe();
    } catch (error) {
      if (!hasCode(error, 'SINK_FAILED')) throw error;
      this.#context.logger.warn({}, `${messageOf(error)} The first batch will try again.`);
    }
  }

  /** It only encodes ahead. Rows are refused by `addBatch`, which sees the table as it is. */
  async prepare(batch: Batch): Promise<undefined> {
    this.#prepare(batch);
  }

  async addBatch(_batchId: number, batch: Batch): Promise<void> {
    const { rows, encoded: early } = this.#prepare(batch);
    const table = await this.#layout.fit(rows.values);
    this.#table = table;
    const encoded = early && isDeepStrictEqual(early.table, table) ? early : this.#encode(rows, table);
    if (this.#filled.size === 0) this.#checkFit(encoded, batch);
    await this.#warnOfLosses(encoded, batch);

    // A scorer that has lost its stream must not put old rows over the new owner's.
    if (!batch.sourceRows || this.#idFrom) await this.#context.confirmOwner?.();
    const refused = this.#refusals(encoded);
    const onRefusal = (): void => {
      this.#progressed = true;
      if (this.#stopping) throw new ScorelineError('SINK_FAILED', 'The stream stopped while refused rows were sought.');
    };
    const cells = this.#withBlanks(encoded);
    await new BatchWriter({ session: this.#session, table: this.#tableName, cells, refused, onRefusal }).write();
    for (const { column } of encoded.cells) this.#filled.add(nameKey(column.name));
    this.#refused.set(batch, refused);
  }

  refusedIn(batch: Batch): ReadonlyMap<number, Failure> | undefined {
    return this.#refused.get(batch);
  }

  takeProgress(): boolean {
    const progressed = this.#progressed;
    this.#progressed = false;
    return progressed;
  }

  onStopping(): void {
    this.#stopping = true;
  }

  close(): void {
    this.#session.close();
  }

  #prepare(batch: Batch): Prepared {
    const known = this.#prepared.get(batch);
    if (known) return known;
    const rows = rowsOf(batch, this.#idFrom);
    const prepared = { rows, encoded: this.#table && this.#encode(rows, this.#table) };
    this.#prepared.set(batch, prepared);
    return prepared;
  }

  #encode(rows: Rows, table: Table): Encoded {
    return encodeRows(rows, table, this.#session.driver, this.#idFrom);
  }

  /** At the start, a table that can take none of a stream's results stops it, rather than fill the dead letters. */
  #checkFit({ table, cells, homeless }: Encoded, { length, output }: Batch): void {
    const fail = (message: string): never => {
      throw new ScorelineError('BAD_SPEC', message);
    };
    const id = cells[0].column;
    if (!this.#idFrom && id.kind !== 'text' && !/binary|citext/.test(id.type))
      fail(
        `The column "id" of the ${this.#layout.name} is ${id.type}, but a record's id is text. Change it, or set idFrom.`,
      );
    // With no model the fields may be the record's own, and one odd record must not stop a stream.
    if (output.shape === 'flat' && !output.models && length === 1) return;
    for (const [name, rows] of homeless) if (rows.length === length) fail(this.#layout.explainMissing(table, name));
    const lacking = table.columns.find(
      (column) => column.required && !cells.some((of) => of.column.name === column.name),
    );
    if (lacking)
      fail(
        `The ${this.#layout.name} needs a value for ${quote(lacking.name)}, which the results lack. Select one, or give the column a default.`,
      );
  }

  #refusals({ table, refused, homeless }: Encoded): Map<number, Failure> {
    const all = new Map(refused);
    for (const [name, rows] of homeless) {
      const message = this.#layout.explainMissing(table, name);
      for (const row of rows) if (!all.has(row)) all.set(row, { code: 'MISSING_COLUMN', message });
    }
    return all;
  }

  /** A field that a whole batch lacks is null too, or else a row that is replaced would keep its old value. */
  #withBlanks({ table, cells }: Encoded): Cells[] {
    const blank = table.columns.filter(
      ({ name }) => this.#filled.has(nameKey(name)) && !cells.some(({ column }) => column.name === name),
    );
    return [...cells, ...blank.map((column) => ({ column, texts: cells[0].texts.map(() => null) }))];
  }

  async #warnOfLosses({ cells }: Encoded, batch: Batch): Promise<void> {
    const { name } = this.#layout;
    for (const { column } of cells.filter(({ rounded }) => rounded))
      this.#warnOnce(
        `The column ${quote(column.name)} of the ${name} is ${column.type}, so values are rounded to fit it.`,
      );
    if (batch.aggregateOf)
      this.#warnOnce(`Each group's row in the ${name} has its last batch alone. For totals, set outputMode to update.`);
    if (!batch.sourceRows || this.#idFrom) return;

    const origins = new Set(batch.ranges.map(({ origin, identity }) => `${origin} ${identity}`));
    const isNew = [...origins].some((origin) => !this.#origins.has(origin));
    const replaced = isNew ? await this.#countPresent(cells[0]) : 0;
    this.#origins = origins;
    if (replaced > 0)
      this.#warnOnce(
        `Replacing rows of the ${name} that have the same ids. That is expected after a crash or a replay. But a topic that is made again, or a file that is replaced, gives other records the same ids: to keep both, set idFrom.`,
      );
  }

  async #countPresent({ column, texts }: Cells): Promise<number> {
    const step = Math.ceil(texts.length / IDS_LOOKED_UP);
    const ids = texts.filter((id, row): id is string => id !== null && row % step === 0);
    if (ids.length === 0) return 0;
    return this.#session
      .run((database) => database.count(this.#tableName, column, ids))
      .catch((error: unknown) => {
        // An id that the table cannot hold is for the write to find.
        if (error instanceof Refused) return 0;
        throw error;
      });
  }

  #warnOnce(message: string): void {
    if (!this.#warned.has(message)) this.#context.logger.warn({}, message);
    this.#warned.add(message);
  }
}

export const sqlSink = defineSink({
  summary: "Writes a row for each result into PostgreSQL, MySQL or MariaDB, keyed by the record's id.",
  schema,
  example: { type: 'sql', connection: 'warehouse', table: 'scores' },
  idempotent: true,
  access: () => ({ files: [] }),
  async create(spec, context) {
    const address = addressOf(spec.connection, context.env ?? process.env);
    return new SqlSink(await Session.to(address, durationMs(spec.timeout)), spec, context);
  },
});
