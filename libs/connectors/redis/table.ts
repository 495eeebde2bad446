import { z } from 'zod';
import { counted, type Failure, quote, ScorelineError } from '../../core/index.ts';
import { type FoundRows, Frame, keyParts, readValues, type TableShape, Verdicts } from '../../frame/index.ts';
import { type Connection, loadRedisDriver, type RedisClient } from '../../redis/index.ts';
import { connectionName } from '../../spec/index.ts';
import { defineTable, type LiveTable, rowReader, type TableHealth } from '../table.ts';
import { addressOf } from './address.ts';

const PLACE = '{}';
const USE = { unavailable: 'TABLE_UNAVAILABLE', howToFree: 'remove some keys' } as const;
const NOT_A_HASH: Failure = { code: 'WRONG_TYPE', message: 'its value in Redis is not a hash' };

/** A hash's fields, or undefined for a key that holds something else. */
type Reply = readonly unknown[] | undefined;

function replyOf(error: unknown, fields?: unknown): Reply {
  if (!error) return Array.isArray(fields) ? fields : undefined;
  if (error instanceof Error && error.message.startsWith('WRONGTYPE')) return undefined;
  throw error;
}

/** Every command is sent before any reply is awaited. */
async function readHashes(client: RedisClient, keys: readonly string[], fields: readonly string[]): Promise<Reply[]> {
  // A cluster's pipeline must stay on one node.
  if (client.isCluster)
    return Promise.all(keys.map((key) => client.hmget(key, ...fields).then((found) => replyOf(null, found), replyOf)));
  const pipeline = client.pipeline();
  for (const key of keys) pipeline.hmget(key, ...fields);
  const replies = await pipeline.exec();
  if (replies?.length !== keys.length) throw new Error('some replies are missing');
  return replies.map(([error, found]) => replyOf(error, found));
}

class RedisTable implements LiveTable {
  readonly shape: TableShape;
  readonly #connection: Connection;
  /** The text around the key's parts. */
  readonly #pieces: readonly string[];

  constructor(shape: TableShape, connection: Connection, pieces: readonly string[]) {
    this.shape = shape;
    this.#connection = connection;
    this.#pieces = pieces;
  }

  async find(keys: readonly (string | null)[]): Promise<FoundRows> {
    const { columns } = this.shape;
    const distinct = [...new Set(keys)].filter((key) => key !== null);
    if (distinct.length === 0) return keys.map(() => undefined);
    const [names, fields] = [distinct.map((key) => this.#nameOf(key)), columns.map(({ name }) => name)];
    const replies = await this.#connection.run((client) => readHashes(client, names, fields));

    const verdicts = new Verdicts(replies.length);
    const valuesOf = (index: number): unknown[] => replies.map((reply) => reply?.[index]);
    const typed = columns.map((column, index) => [column.name, readValues(column, valuesOf(index), verdicts)] as const);
    const rowAt = rowReader(this.shape, new Frame(replies.length, typed), verdicts);
    const found = new Map<string | null, FoundRows[number]>();
    for (const [row, reply] of replies.entries())
      if (!reply || reply.some((value) => value !== null)) found.set(distinct[row], reply ? rowAt(row) : NOT_A_HASH);
    return keys.map((key) => found.get(key));
  }

  health(): TableHealth {
    return { problems: [] };
  }

  #nameOf(key: string): string {
    const parts = keyParts(key, this.shape.key.length);
    return this.#pieces.map((piece, index) => piece + (parts[index] ?? '')).join('');
  }
}

export const redisTable = defineTable({
  summary: "A hash for each row, with a field for each column. A batch's distinct keys are read in one round trip.",
  schema: z.strictObject({
    type: z.literal('redis'),
    connection: connectionName,
    key: z
      .string()
      .includes(PLACE, { error: "must have {} where the row's key goes, as in 'customer:{}'" })
      .describe("The name of a row's hash, with `{}` for its key, or for each column of a compound key."),
  }),
  example: { type: 'redis', connection: 'features', key: 'customer:{}' },
  access: () => ({ files: [] }),
  checkSettings: ({ connection }, env) => void addressOf(connection, env, USE),

  async open(spec, shape, { env = process.env, logger, closed }) {
    const pieces = spec.key.split(PLACE);
    if (pieces.length !== shape.key.length + 1) {
      const problem = `The key of the table ${quote(shape.name)} has ${counted(shape.key.length, 'column')}`;
      throw new ScorelineError('BAD_SPEC', `${problem}, so ${quote(spec.key)} needs as many {}`);
    }
    const address = addressOf(spec.connection, env, USE);
    const driver = await loadRedisDriver();
    closed.throwIfAborted();
    const connection = new driver.Connection(address, logger);
    closed.addEventListener('abort', () => connection.close());
    await connection.run(async () => {});
    return new RedisTable(shape, connection, pieces);
  },
});
