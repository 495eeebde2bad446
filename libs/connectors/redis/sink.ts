import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { counted, type Failure, hasCode, quote, ScorelineError } from '../../core/index.ts';
import { type Column, type Frame, flatFrame, isText, textAt, toJson, valueAt } from '../../frame/index.ts';
import { type Connection, loadRedisDriver, type RedisAddress, type RedisClient } from '../../redis/index.ts';
import { connectionName, durationMs, longDuration } from '../../spec/index.ts';
import { defineSink, type SinkContext } from '../connector.ts';
import type { Batch, Sink, SourceRange } from '../contract.ts';
import { addressOf } from './address.ts';
import { KeyTemplate, keyTemplate } from './key-template.ts';
import { MARK, type Write, writeLatest } from './write-latest.ts';

const schema = z.strictObject({
  type: z.literal('redis'),
  connection: connectionName,
  key: keyTemplate.describe("The name of a result's hash. `{card}` stands for a column, and `{}` for the Kafka key."),
  expireAfter: longDuration
    .refine((text) => durationMs(text) >= 1 && durationMs(text) <= durationMs('3650d'), 'must be from 1ms to 3650d')
    .default('1d')
    .describe('How long a key lasts after its latest result was written.'),
});

type Spec = z.output<typeof schema>;
type Place = Omit<Write, 'fields'>;

interface Prepared {
  readonly results: Frame;
  readonly rowsByKey: Map<string, number[]>;
  readonly refused: Map<number, Failure>;
}

const USE = { unavailable: 'SINK_FAILED', full: 'SINK_FAILED', howToFree: "shorten the sink's expireAfter" } as const;

/** Short, since every key stores it. */
function originOf({ origin, identity }: SourceRange): string {
  return createHash('sha256')
    .update(JSON.stringify([origin, identity]))
    .digest('base64url')
    .slice(0, 11);
}

function fieldText(column: Column, row: number): string | null {
  if (isText(column)) return textAt(column, row);
  const value = valueAt(column, row);
  if (value === null) return null;
  return typeof value === 'object' ? toJson(value) : String(value);
}

function fieldsReader({ columns }: Frame): (row: number) => string[] {
  return (row) => {
    const fields: string[] = [];
    for (const [name, column] of columns) {
      const text = fieldText(column, row);
      if (text !== null) fields.push(name === MARK ? `values.${name}` : name, text);
    }
    return fields;
  };
}

class RedisSink implements Sink {
  readonly #spec: Spec;
  readonly #context: SinkContext;
  readonly #template: KeyTemplate;
  readonly #prepared = new WeakMap<Batch, Prepared>();
  /** An aggregate's rows have no offsets, so they are ordered by the run that wrote them, and within it by attempt. */
  readonly #run = { origin: randomBytes(8).toString('base64url'), number: 0, time: Date.now() };
  #server: { address: RedisAddress; connection: Connection } | undefined;
  #closed = false;

  constructor(spec: Spec, context: SinkContext) {
    this.#spec = spec;
    this.#context = context;
    this.#template = new KeyTemplate(spec.key);
  }

  async open(): Promise<void> {
    const { env = process.env, logger } = this.#context;
    const address = addressOf(this.#spec.connection, env, USE);
    const driver = await loadRedisDriver();
    if (this.#closed) return;
    this.#server = { address, connection: new driver.Connection(address, logger) };
    // A wrong password stops the stream now. An outage is waited out, as it would be later.
    await this.#server.connection
      .run(async () => {})
      .catch((error: unknown) => {
        if (!hasCode(error, 'SINK_FAILED')) throw error;
      });
  }

  async prepare(batch: Batch): Promise<ReadonlyMap<number, Failure>> {
    return (await this.#prepare(batch)).refused;
  }

  async addBatch(_batchId: number, batch: Batch): Promise<void> {
    if (!this.#server) throw new Error('The sink is not open');
    const { address, connection } = this.#server;
    const prepared = await this.#prepare(batch);
    const hasTotals = !batch.sourceRows && !batch.aggregateOf;
    if (hasTotals) await this.#context.confirmOwner?.();
    const writes = this.#writesOf(batch, prepared);
    const { foreign, lostTo } = await connection.run(async (client) => {
      const outcome = await writeLatest(client, writes, durationMs(this.#spec.expireAfter));
      await awaitReplicas(client, address);
      return outcome;
    });

    for (const [key, type] of foreign) {
      const message = `The Redis key ${quote(key)} holds a ${type} that no redis sink wrote. Delete it, or change the sink's key`;
      for (const row of prepared.rowsByKey.get(key) ?? []) prepared.refused.set(row, { code: 'WRONG_TYPE', message });
    }
    if (hasTotals && lostTo > 0) {
      // Either this scorer has been replaced, which the retry finds out, or an earlier scorer's clock was ahead.
      this.#run.time = lostTo + 1;
      throw new ScorelineError('SINK_FAILED', 'Redis holds totals from a scorer that seems to have started later');
    }
  }

  refusedIn(batch: Batch): ReadonlyMap<number, Failure> | undefined {
    const prepared = this.#prepared.get(batch);
    this.#prepared.delete(batch);
    return prepared?.refused;
  }

  close(): void {
    this.#closed = true;
    this.#server?.connection.close();
  }

  async #prepare(batch: Batch): Promise<Prepared> {
    const known = this.#prepared.get(batch);
    if (known) return known;
    const prepared: Prepared = { results: flatFrame(batch.output), rowsByKey: new Map(), refused: new Map() };
    const { results, rowsByKey, refused } = prepared;
    for (const [row, key] of (await this.#template.keysOf(batch, results)).entries()) {
      if (typeof key !== 'string') refused.set(row, key);
      else if (rowsByKey.has(key)) rowsByKey.get(key)?.push(row);
      else rowsByKey.set(key, [row]);
    }
    this.#prepared.set(batch, prepared);
    return prepared;
  }

  /** For each key, the last row of each origin. */
  #writesOf(batch: Batch, { results, rowsByKey }: Prepared): Map<string, Write[]> {
    const [placeOf, fieldsOf] = [this.#placesOf(batch), fieldsReader(results)];
    const writes = new Map<string, Write[]>();
    for (const [key, rows] of rowsByKey) {
      const last = rows.length === 1 ? rows : [...new Map(rows.map((row) => [placeOf(row).origin, row])).values()];
      writes.set(
        key,
        last.map((row) => ({ ...placeOf(row), fields: fieldsOf(row) })),
      );
    }
    return writes;
  }

  #placesOf({ source, sourceRows, aggregateOf }: Batch): (row: number) => Place {
    if (!sourceRows) {
      this.#run.number++;
      // Several scorers may each write the aggregates of their own batches.
      return () => (aggregateOf ? { ...this.#run, time: 0 } : this.#run);
    }
    const { ids, ranges, timestamps } = source;
    const [origins, now] = [ranges.map(originOf), Date.now()];
    return (row) => {
      const at = sourceRows[row];
      // A record that is dated in the future must not hold its key against the other partitions.
      const time = timestamps && timestamps[at] > 0 ? Math.min(Math.floor(timestamps[at]), now) : 0;
      return { origin: origins[ids.prefixOf[at]], number: ids.numbers[at], time };
    };
  }
}

async function awaitReplicas(client: RedisClient, { replicas, timeoutMs, display }: RedisAddress): Promise<void> {
  if (!replicas) return;
  const masters = 'nodes' in client ? client.nodes('master') : [client];
  // WAIT is silent, so it must end well before silence counts as an outage.
  const fewest = Math.min(...(await Promise.all(masters.map((node) => node.wait(replicas, Math.ceil(timeoutMs / 3))))));
  if (fewest < replicas)
    throw new ScorelineError(
      'SINK_FAILED',
      `Redis at ${display} took the results, but ${fewest} of ${counted(replicas, 'replica')} confirmed them`,
    );
}

export const redisSink = defineSink({
  summary: 'Keeps the latest result for each key as a hash, with an expiry. See [the Redis sink](redis-sink.md).',
  schema,
  example: { type: 'redis', connection: 'cache', key: 'score:{card}', expireAfter: '1h' },
  idempotent: true,
  access: () => ({ files: [] }),
  create: (spec, context): Sink => new RedisSink(spec, context),
});
