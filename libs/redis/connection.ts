import { type Logger, Notifier } from '../core/index.ts';
import type { RedisAddress } from './address.ts';
import { createClient, type RedisClient } from './client.ts';
import { explain } from './errors.ts';

/** One connection that reconnects for ever, while each call made on it either runs now or fails promptly. */
export class Connection {
  readonly client: RedisClient;
  readonly #address: RedisAddress;
  readonly #attemptEnded = new Notifier();
  /** Why the latest attempt to connect failed. */
  #fault: unknown;
  /** ioredis reports a database number that the server lacks, but then carries on in database 0. */
  #wrongDatabase: unknown;
  #closed = false;

  constructor(address: RedisAddress, logger: Logger) {
    this.#address = address;
    this.client = createClient(address, false);
    const { logField } = address.purpose;
    let state: 'new' | 'up' | 'lost' = 'new';
    let warned: string | undefined;
    this.client.on('ready', () => {
      if (state === 'lost') logger.info({ [logField]: address.display }, 'Redis is back');
      state = 'up';
      this.#fault = undefined;
      this.#attemptEnded.notify();
    });
    this.client.on('close', () => {
      if (state !== 'up' || this.#closed) return;
      state = 'lost';
      logger.warn({ [logField]: address.display }, 'The connection to Redis was lost');
    });
    this.client.on('error', (error: Error & { lastNodeError?: Error; command?: { name: string } }) => {
      if (error.command?.name === 'select') this.#wrongDatabase = error;
      this.#fault = error.lastNodeError ?? error;
      // A service that has never connected would otherwise wait in silence.
      const { message } = explain(this.#fault, address);
      if (state === 'new' && message !== warned && !this.#closed) logger.warn({}, message);
      warned = message;
      this.#attemptEnded.notify();
    });
  }

  get closed(): boolean {
    return this.#closed;
  }

  async run<T>(command: (client: RedisClient) => Promise<T>): Promise<T> {
    try {
      if (this.client.status !== 'ready' && !this.#closed) await this.#nextAttempt();
      if (this.#closed) throw new Error('the connection is closed');
      if (this.#wrongDatabase) throw this.#wrongDatabase;
      if (this.client.status !== 'ready') throw this.#fault ?? new Error('it does not answer');
      return await command(this.client);
    } catch (error) {
      // A command that went down with its connection knows less of the reason than the connection does.
      const lost = error instanceof Error && error.name === 'MaxRetriesPerRequestError';
      throw explain((lost && this.#fault) || error, this.#address);
    }
  }

  close(): void {
    this.#closed = true;
    this.client.disconnect();
    this.#attemptEnded.notify();
  }

  /** Waits for the attempt in progress, but only briefly once Redis is known to be away. */
  async #nextAttempt(): Promise<void> {
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), this.#fault ? 500 : this.#address.timeoutMs);
    await this.#attemptEnded.wait(timeout.signal);
    clearTimeout(timer);
  }
}
