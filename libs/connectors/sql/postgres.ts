import { checkServerIdentity } from 'node:tls';
import pg from 'pg';
import { messageOf } from '../../core/index.ts';
import type { Address, Endpoint } from './address.ts';
import {
  type Cells,
  type Database,
  type Driver,
  type NewColumn,
  type NewType,
  OWN_TABLE,
  type Problem,
  type Table,
  type TableColumn,
  type TableName,
} from './database.ts';

const NAME_BYTES = 63;

const NEW_TYPES: Record<NewType, string> = {
  long: 'bigint',
  double: 'double precision',
  decimal: 'numeric',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamptz',
  string: 'text',
  json: 'jsonb',
};

const KINDS: Readonly<Record<string, TableColumn['kind']>> = {
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  numeric: 'decimal',
  money: 'decimal',
  float4: 'float',
  float8: 'double',
  bool: 'boolean',
  date: 'date',
  timestamp: 'timestamp',
  timestamptz: 'timestamp',
  text: 'text',
  varchar: 'text',
  bpchar: 'text',
  json: 'json',
  jsonb: 'json',
};

/** By SQLSTATE, or else by its class. */
const PROBLEMS: Readonly<Record<string, Problem>> = {
  '22': 'row',
  '23': 'row',
  '44': 'row',
  // A value too large for its index, JSON that is nested too deeply, too many columns, and a trigger's RAISE.
  '54': 'row',
  P0001: 'row',
  '42P07': 'exists',
  '42701': 'exists',
  '42710': 'exists',
  // The table or a column was dropped since it was described.
  '42P01': 'transient',
  '42703': 'transient',
  '28': 'login',
  '3D': 'no database',
  '42501': 'denied',
  '0A': 'statement',
  '21': 'statement',
  '3F': 'statement',
  '42': 'statement',
};

/** Each column, with the type that is under any domains. */
const DESCRIBE = `
  WITH RECURSIVE typed(attnum, type, modifier) AS (
    SELECT attnum, atttypid, atttypmod FROM pg_attribute
    WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT attnum, typbasetype, typtypmod FROM typed JOIN pg_type ON oid = type WHERE typtype = 'd'
  )
  SELECT attname AS name, format_type(type, modifier) AS type, typname AS base, typcategory = 'A' AS list,
    typnamespace::regnamespace || '.' || quote_ident(typname) AS "cast",
    attnotnull AND NOT atthasdef AND attidentity = '' AND NOT EXISTS (
      SELECT FROM pg_trigger WHERE tgrelid = attrelid AND NOT tgisinternal
    ) AS required,
    atttypid = 'int8'::regtype AS widenable,
    EXISTS (
      SELECT FROM pg_index
      WHERE indrelid = attrelid AND indisunique AND indnkeyatts = 1 AND indkey[0] = typed.attnum AND indpred IS NULL
    ) AS "unique",
    obj_description(attrelid, 'pg_class') AS comment
  FROM typed
  JOIN pg_type ON pg_type.oid = type AND typtype <> 'd'
  JOIN pg_attribute ON attrelid = to_regclass($1) AND pg_attribute.attnum = typed.attnum
  ORDER BY typed.attnum`;

interface Described extends Pick<TableColumn, 'name' | 'type' | 'cast' | 'required' | 'widenable'> {
  readonly base: string;
  readonly list: boolean;
  readonly unique: boolean;
  readonly comment: string | null;
}

function columnOf({ name, type, cast, required, widenable, base, list }: Described): TableColumn {
  const kind = list ? 'array' : (KINDS[base] ?? 'other');
  const sizes = /\((\d+)(?:,(-?\d+))?\)/.exec(type)?.slice(1).map(Number);
  const column = { name, type, kind, cast, required, widenable };
  if (kind === 'text' || (list && type.startsWith('character'))) return { ...column, length: sizes?.[0] };
  if (kind === 'timestamp') return { ...column, scale: sizes?.[0] ?? 6 };
  return { ...column, scale: base === 'money' ? 2 : sizes?.[1] };
}

const { escapeIdentifier: identifier, escapeLiteral } = pg;
const qualified = (table: TableName): string => table.map(identifier).join('.');
const definitionOf = ({ name, type }: NewColumn): string => `${identifier(name)} ${NEW_TYPES[type]}`;

const SPECIAL = /["\\]/;

function arrayOf(texts: Cells['texts'], rows: readonly number[]): string {
  const elements = rows.map((row) => {
    const text = texts[row];
    if (text === null) return 'NULL';
    return `"${SPECIAL.test(text) ? text.replace(/["\\]/g, '\\$&') : text}"`;
  });
  return `{${elements.join(',')}}`;
}

class Postgres implements Database {
  readonly maxBytes = 2 ** 28;
  readonly #client: pg.Client;
  readonly #timeoutMs: number;

  constructor(address: Address, { host, port }: Endpoint, timeoutMs: number) {
    const { user, password, database, tls, options, applicationName = 'scoreline' } = address;
    this.#timeoutMs = timeoutMs;
    this.#client = new pg.Client({
      host,
      port,
      user,
      // A function, so that an empty password is not replaced by PGPASSWORD, which is meant for another server.
      password: () => password,
      database,
      options,
      application_name: applicationName,
      client_encoding: 'UTF8',
      keepAlive: true,
      enableChannelBinding: true,
      ssl: tls
        ? {
            ...tls.files,
            rejectUnauthorized: tls.verify !== 'none',
            checkServerIdentity: (_, peer) => (tls.verify === 'full' ? checkServerIdentity(host, peer) : undefined),
          }
        : false,
    });
    // An idle connection that breaks fails its next statement.
    this.#client.on('error', () => {});
  }

  async connect(): Promise<void> {
    await this.#client.connect();
    await this.#client.query(`SET statement_timeout = ${Math.ceil(this.#timeoutMs)}`);
  }

  close(): void {
    this.#client.end().catch(() => {});
    this.#client.connection.stream.destroy();
  }

  async describe(table: TableName): Promise<Table | undefined> {
    const { rows } = await this.#client.query<Described>(DESCRIBE, [qualified(table)]);
    if (rows.length === 0) return undefined;
    const keyed = rows.some(({ name, unique }) => unique && name.toLowerCase() === 'id');
    return { columns: rows.map(columnOf), keyed, own: rows[0].comment === OWN_TABLE };
  }

  async create(table: TableName, columns: readonly NewColumn[]): Promise<void> {
    // Bytes compare faster than a language's rules do, and their order never changes with the system's C library.
    const definitions = ['id text COLLATE "C" PRIMARY KEY', ...columns.map(definitionOf)].join(', ');
    const name = qualified(table);
    // One message is one transaction. The lock makes the slower of two scorers find the table whole.
    await this.#client.query(`
      SELECT pg_advisory_xact_lock(hashtext(${escapeLiteral(name)}));
      CREATE TABLE ${name} (${definitions});
      COMMENT ON TABLE ${name} IS '${OWN_TABLE}'`);
  }

  async addColumn(table: TableName, column: NewColumn): Promise<void> {
    await this.#client.query(`ALTER TABLE ${qualified(table)} ADD COLUMN ${definitionOf(column)}`);
  }

  async changeColumn(table: TableName, { name, type }: NewColumn): Promise<void> {
    await this.#client.query(`ALTER TABLE ${qualified(table)} ALTER ${identifier(name)} TYPE ${NEW_TYPES[type]}`);
  }

  async hasUnsafeIntegers(table: TableName, column: string): Promise<boolean> {
    const safe = `BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER}`;
    const sql = `SELECT FROM ${qualified(table)} WHERE ${identifier(column)} NOT ${safe} LIMIT 1`;
    return (await this.#client.query(sql)).rows.length > 0;
  }

  async count(table: TableName, id: TableColumn, ids: readonly string[]): Promise<number> {
    const sql = `SELECT count(*) FROM ${qualified(table)} WHERE ${identifier(id.name)} = ANY($1::${id.cast}[])`;
    return Number((await this.#client.query<{ count: string }>(sql, [ids])).rows[0].count);
  }

  /** An array for each column: the statement is short, whatever the number of rows, and needs no staging table. */
  async upsert(table: TableName, cells: readonly Cells[], rows: readonly number[]): Promise<void> {
    const names = cells.map(({ column }) => identifier(column.name));
    const values = cells.map(({ column }, index) => `unnest($${index + 1}::text[])::${column.cast}`);
    const updates = names.slice(1).map((name) => `${name} = excluded.${name}`);
    await this.#client.query(
      `INSERT INTO ${qualified(table)} AS target (${names.join(', ')}) SELECT ${values.join(', ')}
       ON CONFLICT (${names[0]}) DO ${updates.length > 0 ? `UPDATE SET ${updates.join(', ')}` : 'NOTHING'}`,
      cells.map(({ texts }) => arrayOf(texts, rows)),
    );
  }
}

export const driver: Driver = {
  nonFinite: true,
  nulInText: false,
  refuseName(name) {
    if (Buffer.byteLength(name) > NAME_BYTES) return `PostgreSQL's names have at most ${NAME_BYTES} bytes`;
    return /^(tableoid|[xc]m(in|ax)|ctid)$/.test(name) ? 'PostgreSQL has a system column of that name' : undefined;
  },
  open: (address, endpoint, timeoutMs) => new Postgres(address, endpoint, timeoutMs),
  problemOf(error) {
    if (error instanceof pg.DatabaseError)
      return PROBLEMS[error.code ?? ''] ?? PROBLEMS[error.code?.slice(0, 2) ?? ''] ?? 'transient';
    if (messageOf(error).includes('does not support SSL')) return 'no TLS';
    return messageOf(error).startsWith('SASL:') ? 'login' : 'transient';
  },
  replyOf: (error) =>
    error instanceof pg.DatabaseError ? error.message.replace(/ (?:for )?(host|user|role) "[^"]*",?/g, '') : undefined,
};
