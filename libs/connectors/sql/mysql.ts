import { connect, type Socket } from 'node:net';
import mysql, { type Connection, type QueryError, type RowDataPacket } from 'mysql2/promise';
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

const NAME_LENGTH = 64;
/** MariaDB shows a JSON column as `longtext`, so the sink marks its own. */
const JSON_COMMENT = 'JSON';

const NEW_TYPES: Record<NewType, string> = {
  long: 'BIGINT',
  double: 'DOUBLE',
  decimal: 'DECIMAL(65, 30)',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'DATETIME(6)',
  string: 'LONGTEXT',
  json: `JSON COMMENT '${JSON_COMMENT}'`,
};

const KINDS: readonly [RegExp, TableColumn['kind']][] = [
  [/^(tinyint|bit)\(1\)/, 'boolean'],
  [/^((tiny|small|medium|big)?int|bit)\b/, 'integer'],
  [/^decimal/, 'decimal'],
  [/^float/, 'float'],
  [/^double/, 'double'],
  [/^(datetime|timestamp)/, 'timestamp'],
  [/^date/, 'date'],
  [/^json/, 'json'],
  [/^((var)?char|(tiny|medium|long)?text|enum)\b/, 'text'],
];

/** By error number. Other errors go by their SQLSTATE's class. */
const PROBLEMS: Readonly<Record<number, Problem>> = {
  1044: 'no database',
  1049: 'no database',
  1045: 'login',
  1130: 'login',
  1251: 'login',
  1698: 'login',
  1862: 'login',
  3118: 'login',
  3159: 'login',
  4151: 'login',
  1142: 'denied',
  1143: 'denied',
  1050: 'exists',
  1060: 'exists',
  // The table or a column was dropped since it was described, or the user has too many connections.
  1054: 'transient',
  1146: 'transient',
  1203: 'transient',
  1226: 'transient',
  // A value that would be cut or changed, a missing default or partition, a trigger's SIGNAL, and a failed check.
  1265: 'row',
  1364: 'row',
  1366: 'row',
  1526: 'row',
  1644: 'row',
  3819: 'row',
  // Too many columns, or too many bytes in a row.
  1117: 'row',
  1118: 'row',
  // A value for a generated column.
  1906: 'statement',
  3105: 'statement',
};
const CLASSES: Readonly<Record<string, Problem>> = {
  '22': 'row',
  '23': 'row',
  '45': 'row',
  '28': 'login',
  '42': 'statement',
};
const NO_SUCH_TABLE = 1146;
const NEEDS_PUBLIC_KEY = 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED';
const NULL_ID = /^Column 'id' cannot be null/i;

const identifier = (name: string): string => mysql.escapeId(name, true);
const qualified = (table: TableName): string => table.map(identifier).join('.');
const definitionOf = ({ name, type }: NewColumn): string => `${identifier(name)} ${NEW_TYPES[type]}`;

function columnOf({ Field: name, Type: type, Null, Default, Extra, Comment }: RowDataPacket): TableColumn {
  const isJson = type === 'longtext' && Comment === JSON_COMMENT;
  const kind = isJson ? 'json' : (KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other');
  const [, size, scale] = /^\w+\((\d+)(?:,(\d+))?\)/.exec(type) ?? [];
  const plain = Default === null && Extra === '';
  const labels = type.startsWith('enum') ? [...String(type).matchAll(/'((?:[^']|'')*)'/g)] : undefined;
  return {
    name,
    type,
    kind,
    length: kind === 'text' && size ? Number(size) : undefined,
    scale: kind === 'timestamp' ? Number(size ?? 0) : scale ? Number(scale) : undefined,
    labels: labels?.map(([, label]) => label.replaceAll("''", "'").replaceAll('\\\\', '\\')),
    required: plain && Null === 'NO',
    widenable: plain && Null === 'YES' && /^bigint(\(20\))?$/.test(type),
  };
}

function literalOf({ kind }: TableColumn, text: string | null): string {
  if (text === null) return 'NULL';
  // These two hold only digits and a sign. In quotes, a BIT column would take them for bytes.
  if (kind === 'boolean' || kind === 'integer') return text;
  return mysql.escape(kind === 'timestamp' ? text.replace('T', ' ').replace('Z', '') : text);
}

class Mysql implements Database {
  maxBytes = 0;
  readonly #address: Address;
  readonly #endpoint: Endpoint;
  readonly #timeoutMs: number;
  #socket: Socket | undefined;
  #connection: Connection | undefined;

  constructor(address: Address, endpoint: Endpoint, timeoutMs: number) {
    this.#address = address;
    this.#endpoint = endpoint;
    this.#timeoutMs = timeoutMs;
  }

  async connect(): Promise<void> {
    const { user, password, database, tls, allowPublicKeyRetrieval } = this.#address;
    const { host, port } = this.#endpoint;
    const socket = host.startsWith('/') ? connect(host) : connect({ host, port, noDelay: true, keepAlive: true });
    // For an IP address mysql2 gives TLS no name to check, and Node.js then checks this one, or else "localhost".
    this.#socket = Object.assign(socket, { _host: host });
    this.#connection = await mysql.createConnection({
      stream: socket,
      host,
      port,
      user,
      password,
      database,
      allowPublicKeyRetrieval,
      charset: 'UTF8MB4_GENERAL_CI',
      connectTimeout: 0,
      disableEval: true,
      flags: ['-LOCAL_FILES'],
      ssl: tls && { ...tls.files, rejectUnauthorized: tls.verify !== 'none', verifyIdentity: tls.verify === 'full' },
    });
    // An idle connection that breaks fails its next statement.
    this.#connection.on('error', () => {});
    const seconds = Math.ceil(this.#timeoutMs / 1000);
    // Whatever the server's defaults, no value is cut to fit, and a backslash escapes as the driver expects.
    await this.#query(`
      SET NAMES utf8mb4, autocommit = 1, time_zone = '+00:00',
        sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION',
        innodb_lock_wait_timeout = ${seconds}, lock_wait_timeout = ${seconds}`);
    const [{ bytes }] = await this.#query('SELECT @@max_allowed_packet AS bytes');
    // Escapes can double a value's size, and the statement names each column three times.
    this.maxBytes = Math.floor(Number(bytes) * 0.4);
  }

  close(): void {
    this.#connection?.end().catch(() => {});
    this.#socket?.destroy();
  }

  async describe(table: TableName): Promise<Table | undefined> {
    let columns: RowDataPacket[];
    try {
      columns = await this.#query(`SHOW FULL COLUMNS FROM ${qualified(table)}`);
    } catch (error) {
      if ((error as QueryError).errno === NO_SUCH_TABLE) return undefined;
      throw error;
    }
    const schema = table.length > 1 ? mysql.escape(table[0]) : 'DATABASE()';
    const [about] = await this.#query(`
      SELECT table_comment AS comment FROM information_schema.tables
      WHERE table_schema = ${schema} AND table_name = ${mysql.escape(table.at(-1))}`);
    const unique = (await this.#query(`SHOW INDEX FROM ${qualified(table)}`)).filter(
      (part) => !Number(part.Non_unique),
    );
    const isAlone = (part: RowDataPacket): boolean => unique.filter((of) => of.Key_name === part.Key_name).length === 1;
    const keyed = unique.some((part) => part.Column_name?.toLowerCase() === 'id' && isAlone(part));
    return { columns: columns.map(columnOf), keyed, own: about?.comment === OWN_TABLE };
  }

  async create(table: TableName, columns: readonly NewColumn[]): Promise<void> {
    // The default collations ignore case and accents.
    const id = 'id VARCHAR(768) COLLATE utf8mb4_bin PRIMARY KEY';
    await this.#query(`
      CREATE TABLE ${qualified(table)} (${[id, ...columns.map(definitionOf)].join(', ')})
      ENGINE = InnoDB, ROW_FORMAT = DYNAMIC, CHARACTER SET = utf8mb4, COMMENT = '${OWN_TABLE}'`);
  }

  async addColumn(table: TableName, column: NewColumn): Promise<void> {
    await this.#query(`ALTER TABLE ${qualified(table)} ADD COLUMN ${definitionOf(column)}`);
  }

  async changeColumn(table: TableName, column: NewColumn): Promise<void> {
    await this.#query(`ALTER TABLE ${qualified(table)} MODIFY COLUMN ${definitionOf(column)}`);
  }

  async hasUnsafeIntegers(table: TableName, column: string): Promise<boolean> {
    const safe = `BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER}`;
    const sql = `SELECT 1 FROM ${qualified(table)} WHERE ${identifier(column)} NOT ${safe} LIMIT 1`;
    return (await this.#query(sql)).length > 0;
  }

  async count(table: TableName, id: TableColumn, ids: readonly string[]): Promise<number> {
    const list = ids.map((text) => literalOf(id, text)).join(',');
    const [{ found }] = await this.#query(`SELECT count(*) AS found FROM ${qualified(table)} WHERE id IN (${list})`);
    return Number(found);
  }

  async upsert(table: TableName, cells: readonly Cells[], rows: readonly number[]): Promise<void> {
    const names = cells.map(({ column }) => identifier(column.name));
    const tuples = rows.map((row) => cells.map(({ column, texts }) => literalOf(column, texts[row])).join(','));
    // MySQL updates the row that clashes on any unique key, under any collation. Where that row is another record's,
    // the null fails the statement.
    const updates = [
      'id = IF(CAST(id AS BINARY) = CAST(VALUES(id) AS BINARY), id, NULL)',
      ...names.slice(1).map((name) => `${name} = VALUES(${name})`),
    ];
    await this.#query(`
      INSERT INTO ${qualified(table)} (${names.join(',')}) VALUES (${tuples.join('),(')})
      ON DUPLICATE KEY UPDATE ${updates.join(',')}`);
  }

  async #query(sql: string): Promise<RowDataPacket[]> {
    if (!this.#connection) throw new Error('The connection is not open');
    return (await this.#connection.query<RowDataPacket[]>(sql))[0];
  }
}

export const driver: Driver = {
  nonFinite: false,
  nulInText: true,
  refuseName(name) {
    if (name.length > NAME_LENGTH) return `MySQL's names have at most ${NAME_LENGTH} characters`;
    if (/[\u{10000}-\u{10ffff}]|\s$/u.test(name)) return "MySQL's names cannot hold emoji, or end with a space";
    return /^(db_(row_id|trx_id|roll_ptr)|fts_doc_id)$/i.test(name) ? 'InnoDB reserves that name' : undefined;
  },
  open: (address, endpoint, timeoutMs) => new Mysql(address, endpoint, timeoutMs),
  problemOf(error) {
    const { code, errno = 0, sqlState = '' } = error as QueryError;
    if (code === 'HANDSHAKE_NO_SSL_SUPPORT') return 'no TLS';
    if (code === NEEDS_PUBLIC_KEY || /^AUTH_SWITCH|^MYSQL_CLEAR_PASSWORD/.test(code)) return 'login';
    return PROBLEMS[errno] ?? CLASSES[sqlState.slice(0, 2)] ?? 'transient';
  },
  replyOf(error) {
    const { code, sqlMessage } = error as { code?: string; sqlMessage?: string };
    if (code === NEEDS_PUBLIC_KEY) return 'its way of logging in needs TLS, or else allowPublicKeyRetrieval=true';
    if (sqlMessage && NULL_ID.test(sqlMessage))
      return "another row has the same value in a unique key, or an id that the table's collation takes for the same";
    return sqlMessage
      ?.replace(/ (?:to|for) user '[^']*'(@'[^']*')?| at row \d+/g, '')
      .replace(/^(Host|User) '[^']*'/, '$1')
      .replace(/`[^`]*`\.(?=`)/g, '');
  },
};
