import { hasCode, messageOf, pause, ScorelineError } from '../../core/index.ts';
import type { Connection, RedisClient } from '../../redis/index.ts';
import { isReply, keyOf, type RedisAddress } from '../../redis/index.ts';
import { newRevision, type Transaction, type Write } from '../store.ts';
import { Replicas } from './replicas.ts';
import { COMMIT, OUTCOMES } from './scripts.ts';
import { chunksOf, upload } from './upload.ts';

const RESEND_MS = 100;

/** A transaction in the form that the commit script takes. */
interface Request {
  readonly revision: string;
  readonly uploadKey: string;
  readonly chunks: readonly Buffer[];
  readonly bytes: number;
  readonly keys: readonly string[];
  readonly args: readonly (string | number | Buffer)[];
}

function lifetimeOf({ value, ttlMs }: Write): number {
  if (value === null) return -1;
  return ttlMs === undefined ? 0 : Math.max(1, Math.ceil(ttlMs));
}

/** Sends transactions to Redis, and finds out whether they were applied. */
export class Committer {
  readonly #address: RedisAddress;
  readonly #connection: Connection;
  readonly #channel: string;
  readonly #replicas: Replicas;

  constructor(address: RedisAddress, connection: Connection, channel: string) {
    this.#address = address;
    this.#connection = connection;
    this.#channel = channel;
    this.#replicas = new Replicas(address, keyOf(address, 'replicated'));
  }

  async commit(transaction: Transaction): Promise<string | undefined> {
    const request = this.#encode(transaction);
    const { revision, uploadKey, chunks } = request;
    try {
      if (chunks.length > 0)
        await this.#connection.run((client) => upload(client, uploadKey, chunks, transaction.freesSpace === true));
      const outcome = await this.#send(request, transaction);
      if (outcome !== OUTCOMES.uploadLost) return outcome === OUTCOMES.applied ? revision : undefined;
      const message = `Redis at ${this.#address.display} lost part of a large write, so nothing was stored. Try again.`;
      throw new ScorelineError('REGISTRY_UNAVAILABLE', message);
    } catch (error) {
      // The chunks would expire, but they may be what fills Redis.
      if (chunks.length > 0 && hasCode(error, 'SERVER_REFUSED'))
        await this.#connection.run((client) => client.del(uploadKey)).catch(() => {});
      throw error;
    }
  }

  /** If the reply is lost, a durable transaction is resent for a while. Its receipt makes that idempotent. */
  async #send(request: Request, { durable }: Transaction): Promise<number> {
    let unansweredAt: number | undefined;
    const attempt = async (client: RedisClient): Promise<number> => {
      const { keys, args, bytes } = request;
      const reply = await client.call('eval', [COMMIT, keys.length, ...keys, ...args]).catch((error: unknown) => {
        if (!isReply(error)) unansweredAt ??= performance.now();
        throw error;
      });
      const [outcome, replica] = reply as [number, number];
      if (!durable || outcome !== OUTCOMES.applied) return outcome;
      const unconfirmed = await this.#replicas.confirm(client, replica < 0 ? undefined : replica > 0, bytes);
      const advice = `Check the replicas of ${this.#address.display}, or add ?replicas=0 if it is meant to have none.`;
      if (unconfirmed)
        durable.warn(`Redis stored ${durable.what}, but ${unconfirmed}, so a failover would lose it. ${advice}`);
      return outcome;
    };

    for (;;) {
      try {
        return await this.#connection.run(attempt);
      } catch (error) {
        if (unansweredAt === undefined) throw error;
        if (!durable || this.#connection.closed || performance.now() - unansweredAt > this.#address.timeoutMs) {
          const unknown = `It is unknown whether ${durable?.what ?? 'a write'} was stored, since no reply came`;
          const advice = durable ? ': look before you try again' : '';
          throw new ScorelineError('REGISTRY_UNAVAILABLE', `${unknown}${advice}. ${messageOf(error)}`);
        }
      }
      await pause(RESEND_MS);
    }
  }

  #encode({ conditions = [], writes, announce, freesSpace, durable }: Transaction): Request {
    const key = (...parts: string[]): string => keyOf(this.#address, ...parts);
    const revision = newRevision();
    const uploadKey = key('uploads', revision);
    const removalsLast = writes.toSorted((a, b) => Number(a.value === null) - Number(b.value === null));
    const values = removalsLast.map(({ value }) => value ?? Buffer.alloc(0));
    const chunked = chunksOf(values);
    const chunks = chunked?.flat() ?? [];
    const keys = [
      ...[uploadKey, key('receipts', revision), this.#replicas.mark],
      ...conditions.map(([condition]) => key(...condition)),
      ...removalsLast.flatMap((write) => [key(...write.key), key(write.key[0])]),
    ];
    const args = [
      ...[
        revision,
        announce ? this.#channel : '',
        freesSpace ? 1 : 0,
        durable ? 1 : 0,
        chunks.length,
        conditions.length,
      ],
      ...conditions.map(([, expected]) => expected ?? ''),
      ...removalsLast.flatMap((write, i) => [write.key[1], lifetimeOf(write), chunked?.[i].length ?? values[i]]),
    ];
    return { revision, uploadKey, chunks, bytes: values.reduce((sum, { length }) => sum + length, 0), keys, args };
  }
}
