import { setMaxListeners } from 'node:events';
import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { messageOf, pause, ScorelineError } from '../../core/index.ts';
import { check, KafkaFault } from '../protocol/errors.ts';
import { type Request, WireWriter } from '../protocol/wire.ts';
import { type Address, type KafkaSettings, showAddress } from '../settings.ts';
import { kafkajsModule } from './internals.ts';
import { kafkajsRequest } from './requests.ts';

interface RequestQueue {
  readonly pending: unknown[];
  push(request: { entry: object; expectResponse: true; sendRequest(): void }): void;
  fulfillRequest(reply: { correlationId: number; size: number; payload: Buffer }): void;
  scheduleCheckPendingRequests(): void;
}

declare class KafkajsConnectionShape {
  constructor(options: object);
  protected readonly socket?: Socket;
  protected readonly requestQueue: RequestQueue;
  protected connect(): Promise<void>;
  protected authenticate(): Promise<void>;
  protected setVersions(versions: object): void;
  protected setSupportAuthenticationProtocol(supported: boolean): void;
  protected nextCorrelationId(): number;
  protected rejectRequests(error: Error): void;
}

const KafkajsConnection = kafkajsModule<typeof KafkajsConnectionShape>('network/connection');

export type ThrottleListener = (request: string, milliseconds: number) => void;

const CLIENT_ID = 'scoreline';
const CONNECT_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 15_000;
/** No reply that we ask for comes near this, while the first bytes of a TLS alert or of an HTTP reply read as more. */
const MAX_REPLY_BYTES = 256 * 2 ** 20;

/** Shared by all sockets, since each read is copied out before the next. */
const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);

/** kafkajs's own log lines can hold protocol bytes, SASL's among them, so none is logged. Failures arrive as errors. */
const silentLogger = { namespace: () => silentLogger, debug() {}, info() {}, warn() {}, error() {} };

/**
 * kafkajs's connection, request queue and SASL, with these repairs:
 * - An idle connection sleeps. kafkajs's queue re-arms a timer every millisecond.
 * - A request is not copied on its way out, and a reply only once on its way in. Nagle's algorithm is off.
 * - A request that times out closes the socket, so that nothing is sent behind a request of unknown fate.
 * - A request uses a version that the broker still takes. kafkajs looks only at the broker's newest.
 *
 * A connection is used once: after any failure it stays closed, and the cluster opens another.
 */
export class Connection extends KafkajsConnection {
  readonly #address: string;
  readonly #settings: KafkaSettings;
  #versions: Record<number, { minVersion: number; maxVersion: number }> | undefined;
  #closedBy: Error | undefined;
  readonly #closing = new AbortController();
  readonly #onThrottle: ThrottleListener;
  #throttledUntil = 0;

  readonly #size = Buffer.alloc(4);
  /** What is being read: `#size`, and then a reply of that size. */
  #incoming = this.#size;
  #filled = 0;

  constructor(address: Address, settings: KafkaSettings, onThrottle: ThrottleListener) {
    super({
      ...address,
      clientId: CLIENT_ID,
      logger: silentLogger,
      sasl: settings.sasl?.(),
      connectionTimeout: CONNECT_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      enforceRequestTimeout: false,
      socketFactory: ({ onConnect }: { onConnect: () => void }) => this.#openSocket(address, onConnect),
    });
    this.#address = showAddress(address);
    this.#settings = settings;
    this.#onThrottle = onThrottle;
    setMaxListeners(0, this.#closing.signal);

    const queue = this.requestQueue;
    const schedule = queue.scheduleCheckPendingRequests.bind(queue);
    queue.scheduleCheckPendingRequests = () => {
      if (queue.pending.length > 0) schedule();
    };
  }

  get closed(): boolean {
    return this.#closedBy !== undefined;
  }

  /** For how much longer a quota keeps the broker from reading this connection. */
  get throttledMs(): number {
    return this.closed ? 0 : Math.max(0, this.#throttledUntil - performance.now());
  }

  async open(): Promise<void> {
    await this.#withTimeout(CONNECT_TIMEOUT_MS, 'the connection', async () => {
      await this.connect();
      const { errorCode, apiVersions } = await this.#exchange(kafkajsRequest('apiVersions', {}), 0);
      check(errorCode, `list the requests that ${this.#address} takes`);
      this.#versions = Object.fromEntries(apiVersions.map((api) => [api.apiKey, api]));
      this.setVersions(this.#versions);
      this.setSupportAuthenticationProtocol(true);
      await this.#logIn();
    });
  }

  async call<Reply>(request: Request<Reply>, timeoutMs = REQUEST_TIMEOUT_MS): Promise<Reply> {
    const version = this.#negotiate(request);
    // The timeout starts after this wait, so that a quota is not taken for an outage.
    if (this.throttledMs > 0) await pause(this.throttledMs, this.#closing.signal);
    return this.#withTimeout(timeoutMs, request.name, async () => {
      // A broker can limit how long a login lasts. kafkajs knows when the next login is due.
      if (this.#settings.sasl) await this.#logIn();
      return this.#exchange(request, version);
    });
  }

  /** Fails whatever is under way. */
  close(reason: Error = new KafkaFault(`the connection to ${this.#address} was closed`)): void {
    if (this.#closedBy) return;
    this.#closedBy = reason;
    this.#closing.abort();
    this.rejectRequests(reason);
    // With an error, so that kafkajs's `connect`, if it is under way, ends and stops its timer.
    this.socket?.destroy(reason);
  }

  #negotiate({ key, name, versions }: Request<unknown>): number {
    const offered = this.#versions?.[key];
    const version = offered && versions.findLast((ours) => ours >= offered.minVersion && ours <= offered.maxVersion);
    if (version !== undefined) return version;
    const span = (first: number, last = first): string =>
      first === last ? `version ${first}` : `versions ${first} to ${last}`;
    const takes = offered ? `takes ${span(offered.minVersion, offered.maxVersion)} of` : 'does not take';
    const advice =
      offered && offered.minVersion > versions[0]
        ? 'This broker is newer than this release of Scoreline.'
        : 'Exactly once needs Kafka 2.5 or later; guarantee: at-least-once needs fewer requests.';
    throw new ScorelineError(
      'SERVER_REFUSED',
      `The broker ${this.#address} ${takes} the request ${name}, and Scoreline needs ${span(versions[0], versions.at(-1))}. ${advice}`,
    );
  }

  async #withTimeout<T>(timeoutMs: number, what: string, work: () => Promise<T>): Promise<T> {
    const expire = (): void => this.close(new KafkaFault(`${this.#address} did not answer ${what} in time`));
    const timer = setTimeout(expire, timeoutMs);
    try {
      return await work();
    } catch (error) {
      this.close(error instanceof ScorelineError ? error : new KafkaFault(`${this.#address}: ${messageOf(error)}`));
      throw this.#closedBy;
    } finally {
      clearTimeout(timer);
    }
  }

  async #logIn(): Promise<void> {
    try {
      await this.authenticate();
    } catch (error) {
      // kafkajs reports a connection lost while logging in as a failed login, but a lost connection is retriable.
      if (this.closed) throw error;
      throw new ScorelineError(
        'SERVER_REFUSED',
        `The broker ${this.#address} refused the login: ${messageOf(error)}. Check SCORELINE_KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD.`,
      );
    }
  }

  async #exchange<Reply>(request: Request<Reply>, version: number): Promise<Reply> {
    const body = await request.encode(version);
    const { socket } = this;
    if (this.#closedBy || !socket) throw this.#closedBy;
    const correlationId = this.nextCorrelationId();
    const header = new WireWriter('classic').int32(0).int16(request.key).int16(version);
    const pieces = [...header.int32(correlationId).string(CLIENT_ID).finish(), ...body];
    pieces[0].writeInt32BE(pieces.reduce((size, piece) => size + piece.length, -4));

    const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) => {
      this.requestQueue.push({
        entry: { correlationId, resolve, reject },
        expectResponse: true,
        sendRequest() {
          socket.cork();
          for (const piece of pieces) socket.write(piece);
          socket.uncork();
        },
      });
    });
    const { reply, throttleMs } = await request.decode(payload, version);
    if (throttleMs > 0) {
      this.#throttledUntil = performance.now() + throttleMs;
      this.#onThrottle(request.name, throttleMs);
    }
    return reply;
  }

  #openSocket({ host, port }: Address, onConnect: () => void): Socket {
    const onread: OnReadOpts = { buffer: readBuffer, callback: (length) => this.#receive(length) };
    const secureContext = this.#settings.tls;
    const tlsOptions = { host, port, onread, secureContext, servername: isIP(host) ? undefined : host };
    const socket = secureContext
      ? connectTls(tlsOptions as ConnectionOptions, onConnect)
      : connect({ host, port, onread }, onConnect);
    const hungUp = (): void => this.close(new KafkaFault(`${this.#address} closed the connection`));
    socket.on('error', (error) => this.close(this.#explain(error)));
    return socket.on('end', hungUp).on('close', hungUp).setNoDelay(true).setKeepAlive(true, 60_000);
  }

  #explain(error: NodeJS.ErrnoException): Error {
    const code = error.code ?? '';
    if (!/CERT|SIGNATURE|ISSUER|UNKNOWN_CA|HANDSHAKE_FAILURE/.test(code))
      return new KafkaFault(`${this.#address}: ${/^E[A-Z_]+$/.test(code) ? code : error.message}`);
    const advice = code.includes('ALERT')
      ? 'The broker wants a client certificate that it trusts: check SCORELINE_KAFKA_TLS_CERT and _KEY.'
      : "The broker's certificate must name its host, and be signed by an authority in SCORELINE_KAFKA_TLS_CA.";
    return new ScorelineError('SERVER_REFUSED', `TLS with ${this.#address} failed (${code}). ${advice}`);
  }

  #receive(length: number): boolean {
    for (let at = 0; at < length && !this.closed; ) {
      const copied = readBuffer.copy(this.#incoming, this.#filled, at, length);
      at += copied;
      this.#filled += copied;
      if (this.#filled < this.#incoming.length) break;
      this.#filled = 0;
      if (this.#incoming === this.#size) this.#expectReply(this.#size.readInt32BE());
      else this.#deliver(this.#incoming);
    }
    return true;
  }

  #expectReply(size: number): void {
    if (size >= 4 && size <= MAX_REPLY_BYTES) this.#incoming = Buffer.allocUnsafe(size);
    else this.close(new KafkaFault(`${this.#address} did not answer in Kafka's protocol`));
  }

  #deliver(reply: Buffer): void {
    this.#incoming = this.#size;
    const correlationId = reply.readInt32BE();
    this.requestQueue.fulfillRequest({ correlationId, size: reply.length, payload: reply.subarray(4) });
  }
}
