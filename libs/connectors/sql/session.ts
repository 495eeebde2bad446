import { messageOf, ScorelineError, unlessAborted, within } from '../../core/index.ts';
import type { Address } from './address.ts';
import type { Database, Driver, Problem } from './database.ts';

const CONNECT_TIMEOUT_MS = 10_000;
/** The server gives up first, and so can say why. */
const SERVER_SHARE = 0.9;
const BAD_CERTIFICATE = /certificate|altnames|tlsv1.* alert/i;

class TimedOut extends Error {}

/** The server refused one statement, and the connection is still good. The message is the server's own. */
export class Refused extends Error {
  readonly problem: Extract<Problem, 'row' | 'exists'>;

  constructor(problem: Refused['problem'], reply: string) {
    super(reply);
    this.problem = problem;
  }
}

/** A connection that is made when it is needed, has a deadline for each statement, and turns errors into ours. */
export class Session {
  readonly driver: Driver;
  /** For messages: the kind of database, and its connection's variable. */
  readonly name: string;
  readonly #address: Address;
  readonly #timeoutMs: number;
  readonly #closing = new AbortController();
  #database: Database | undefined;
  #endpoint = 0;

  /** Each driver is loaded only by a stream that uses it. */
  static async to(address: Address, timeoutMs: number): Promise<Session> {
    const { driver } = await (address.product === 'MySQL' ? import('./mysql.ts') : import('./postgres.ts'));
    return new Session(driver, address, timeoutMs);
  }

  private constructor(driver: Driver, address: Address, timeoutMs: number) {
    this.driver = driver;
    this.name = `${address.product} (${address.variable})`;
    this.#address = address;
    this.#timeoutMs = timeoutMs;
  }

  /** Throws {@link Refused}, or else a ScorelineError that says whether to retry. Calls must not overlap. */
  async run<T>(action: (database: Database) => Promise<T> | T): Promise<T> {
    let connected = false;
    try {
      const database = this.#database ?? (await this.#connect(this.#address));
      connected = true;
      return await this.#inTime(this.#timeoutMs, Promise.resolve(action(database)));
    } catch (error) {
      const problem = this.driver.problemOf(error);
      if (connected && (problem === 'row' || problem === 'exists')) throw new Refused(problem, this.#reason(error));
      // After a failover the old server may still answer, read-only. A new connection looks its name up again.
      this.#disconnect();
      this.#endpoint = (this.#endpoint + 1) % this.#address.endpoints.length;
      throw this.#explain(problem, error);
    }
  }

  close(): void {
    this.#closing.abort();
    this.#disconnect();
  }

  async #connect(address: Address): Promise<Database> {
    this.#closing.signal.throwIfAborted();
    const database = this.driver.open(address, address.endpoints[this.#endpoint], this.#timeoutMs * SERVER_SHARE);
    this.#database = database;
    try {
      await this.#inTime(address.connectTimeoutMs ?? Math.min(CONNECT_TIMEOUT_MS, this.#timeoutMs), database.connect());
      return database;
    } catch (error) {
      if (!address.tls?.optional || this.driver.problemOf(error) !== 'no TLS') throw error;
      this.#disconnect();
      return this.#connect({ ...address, tls: undefined });
    }
  }

  async #inTime<T>(milliseconds: number, work: Promise<T>): Promise<T> {
    const unlessClosed = unlessAborted(work, this.#closing.signal);
    if (await within(milliseconds, unlessClosed)) return unlessClosed;
    throw new TimedOut(`it did not answer within ${milliseconds / 1000} s`);
  }

  #disconnect(): void {
    this.#database?.close();
    this.#database = undefined;
  }

  /** A driver's own messages hold the host, so those are given by their code where they have one. */
  #reason(error: unknown): string {
    const { code } = error as { code?: unknown };
    const reason = this.driver.replyOf(error) ?? (typeof code === 'string' ? code : messageOf(error));
    const { password } = this.#address;
    return (password ? reason.replaceAll(password, '***') : reason).slice(0, 500).replace(/\.$/, '');
  }

  #explain(problem: Problem, error: unknown): ScorelineError {
    const { variable } = this.#address;
    const reason = this.#reason(error);
    const refused = (text: string): ScorelineError => new ScorelineError('SERVER_REFUSED', `${this.name} ${text}`);
    switch (problem) {
      case 'login':
        return refused(`refused the login: ${reason}. Check the user, the password and sslmode in the URL.`);
      case 'no database':
        return refused("has no database of the URL's name that its user may use. Create it, or grant the use of it.");
      case 'no TLS':
        return refused('does not offer TLS, which the URL asks for.');
      case 'denied':
        return refused(
          `refused a statement: ${reason}. The user needs SELECT, INSERT and UPDATE on the table, and the right to create and alter a table that the sink is to make.`,
        );
      case 'row':
      case 'exists':
      case 'statement':
        return refused(`refused a statement: ${reason}.`);
      case 'transient':
        if (this.driver.replyOf(error) || !BAD_CERTIFICATE.test(messageOf(error)))
          return new ScorelineError('SINK_FAILED', `${this.name} is not taking writes: ${reason}.`);
        // Node.js lists the host and the certificate's names after the colon.
        return refused(
          `failed the TLS handshake: ${messageOf(error).split(/[:;]/)[0]}. Name its authority's certificate in sslrootcert or ${variable}_CA_FILE, and use a host name that the certificate has.`,
        );
    }
  }
}
