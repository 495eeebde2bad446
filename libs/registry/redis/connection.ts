import { type Logger, messageOf, ScorelineError } from '../../core/index.ts';
import type { RedisAddress } from './address.ts';
import { createClient, type RedisClient } from './client.ts';

/** Replies that mean "not now". Any other error reply is a refusal, which trying again will not change. */
const PASSING_REPLY = /\b(LOADING|BUSY|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|NOREPLICAS|max number of clients)\b/;
const CREDENTIALS_REPLY = /\b(NOAUTH|WRONGPASS|invalid password)\b/;
const CERTIFICATE_FAULT = /certificate|altnames/i;
const ADVICE = [
  [/^MOVED /, ' It is a cluster: start the URL with redis+cluster://.'],
  [/self.signed|unable to (get|verify)/, " Name its authority's certificate in SCORELINE_REDIS_CA_FILE."],
  [/certificate required/, ' Set SCORELINE_REDIS_CERT_FILE and SCORELINE_REDIS_KEY_FILE.'],
] as const;

/** One connection that reconnects for ever, while each call made on it either runs now or fails promptly. */
export class Connection {
  readonly client: RedisClient;
  readonly #address: RedisAddress;
  readonly #waiting = new Set<() => void>();
  /** Why the latest attempt to connect failed. */
  #fault: unknown;
  /** ioredis reports a database number that the server lacks, but then carries on in database 0. */
  #wrongDatabase: unknown;
  #closed = false;

  constructor(address: RedisAddress, logger: Logger) {
    this.#address = address;
    this.client = createClient(address, false);
    let state: 'new' | 'up' | 'lost' = 'new';
    let warned: string | undefined;
    this.client.on('ready', () => {
      if (state === 'lost') logger.info({ registry: address.display }, 'Redis is back');
      state = 'up';
      this.#fault = undefined;
      this.#wake();
    });
    this.client.on('close', () => {
      if (state !== 'up' || this.#closed) return;
      state = 'lost';
      logger.warn({ registry: address.display }, 'The connection to Redis was lost');
    });
    this.client.on('error', (error: Error & { lastNodeError?: Error; command?: { name: string } }) => {
      if (error.command?.name === 'select') this.#wrongDatabase = error;
      this.#fault = error.lastNodeError ?? error;
      // A service that has never connected would otherwise wait in silence.
      const { message } = this.#explain(this.#fault);
      if (state === 'new' && message !== warned && !this.#closed) logger.warn({}, message);
      warned = message;
      this.#wake();
    });
  }

  async run<T>(command: (client: RedisClient) => Promise<T>): Promise<T> {
    try {
      if (this.client.status !== 'ready' && !this.#closed) await this.#nextAttempt();
      if (this.#closed) throw new Error('the registry is closed');
      if (this.#wrongDatabase) throw this.#wrongDatabase;
      if (this.client.status !== 'ready') throw this.#fault ?? new Error('it does not answer');
      return await command(this.client);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  close(): void {
    this.#closed = true;
    this.client.disconnect();
    this.#wake();
  }

  /** Waits for the attempt in progress, but only briefly once Redis is known to be away. */
  #nextAttempt(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(done);
        resolve();
      };
      const timer = setTimeout(done, this.#fault ? 500 : this.#address.timeoutMs);
      this.#waiting.add(done);
    });
  }

  #wake(): void {
    for (const done of this.#waiting) done();
  }

  /** The cause is left off: ioredis hangs the failed command on it, and that can be AUTH. */
  #explain(error: unknown): ScorelineError {
    const { display, password, sentinelPassword } = this.#address;
    const { name, code } = error as NodeJS.ErrnoException;
    let reason = name === 'MaxRetriesPerRequestError' ? 'the connection was lost' : messageOf(error) || String(code);
    reason = reason.trim().replace(/\.$/, '');
    const credentials = CREDENTIALS_REPLY.test(reason);
    const refused = CERTIFICATE_FAULT.test(reason) || (name === 'ReplyError' && !PASSING_REPLY.test(reason));
    for (const secret of [password, sentinelPassword]) if (secret) reason = reason.replaceAll(secret, '***');

    if (credentials) {
      const advice = 'Check the password in the URL or in SCORELINE_REDIS_PASSWORD.';
      return new ScorelineError('SERVER_REFUSED', `Redis at ${display} refused the login (${reason}). ${advice}`);
    }
    if (refused) {
      const advice = ADVICE.find(([sign]) => sign.test(reason))?.[1] ?? '';
      return new ScorelineError('SERVER_REFUSED', `Redis at ${display} cannot be used: ${reason}.${advice}`);
    }
    const message = `Redis at ${display} cannot be reached (${reason}). Check that it is running, and the URL.`;
    return new ScorelineError('REGISTRY_UNAVAILABLE', message);
  }
}
